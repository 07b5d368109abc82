// The public types of `zygote/browser`. docs/backends.md says how they differ from Node's.

import type { Limits } from '../../client/common-options';
import type { Stats } from '../../client/stats';
import type { Ending } from '../../protocol/ending';
import type { LogLevel } from '../../runtime/log';
import type { PoolOptions } from '../../runtime/pool-limits';

export type { Ending as ExitStatus, PoolOptions, Stats };

export interface ZygoteOptions {
  /** The URLs of ES modules, WASM and other files, or the URL of a `preloaded-classes` file. */
  preload?: readonly (string | URL)[] | string | URL;
  /** Puts the preload and the warm-up off until `zygote.preload()`. */
  lazyPreload?: boolean;
  /** A module that each worker runs after its preload. */
  warmup?: string | URL;
  /** Workers started ahead of time: their number, their limits, or `false` for none. Default: 4. */
  pool?: boolean | number | PoolOptions;
  /** How many calls run at once. Default: the number of cores, at least 4. */
  concurrency?: number;
  backend?: 'worker';
  /** The least important lines that go to the console. Default: `'warn'`. */
  log?: LogLevel;
  checkJni?: boolean;
}

export interface CallOptions extends Limits {
  /** Parts of the arguments to move to the worker instead of copying them. */
  transfer?: readonly Transferable[];
}

export interface ForkOptions extends Limits {
  /** What `exited` reports after an abort or a timeout. Default: `'SIGTERM'`. */
  killSignal?: string;
}

export interface ChildEvents {
  // biome-ignore lint/suspicious/noExplicitAny: the listener says what it expects
  message: [message: any];
  disconnect: [];
  exit: [code: number | null, signal: string | null];
}

export interface Child {
  readonly pooled: boolean;
  readonly connected: boolean;
  /** Settles after the last message has come. */
  readonly exited: Promise<Ending>;
  /** Terminates the worker. Returns false if it has already ended. */
  kill(signal?: string): boolean;
  send(message: unknown, transfer?: Transferable[]): boolean;
  disconnect(): void;
  on<Name extends keyof ChildEvents>(event: Name, listener: (...args: ChildEvents[Name]) => void): this;
  once<Name extends keyof ChildEvents>(event: Name, listener: (...args: ChildEvents[Name]) => void): this;
  off<Name extends keyof ChildEvents>(event: Name, listener: (...args: ChildEvents[Name]) => void): this;
}

export interface Zygote {
  readonly backend: 'worker';
  /** Imports a module in a fresh worker, and calls its `main(args)` if it has one. */
  fork(job: string | URL, args?: readonly string[], options?: ForkOptions): Promise<Child>;
  fork(job: string | URL, options: ForkOptions): Promise<Child>;
  /** Calls one export of a module in a fresh worker. Arguments and result are structured clones. */
  call<T = unknown>(module: string | URL, name: string, args?: readonly unknown[], options?: CallOptions): Promise<T>;
  /** Does a lazy zygote's preload. Resolves to false if that had been done already. */
  preload(): Promise<boolean>;
  stats(): Stats;
  close(): Promise<void>;
}
