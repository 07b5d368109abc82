// What the public types of Node and of browsers share. No Node imports.
import type { LogLevel } from '../runtime/log';
import type { PoolOptions } from '../runtime/pool-limits';
import type { Stats } from './stats';

export interface CommonOptions {
  /** Puts the preload and the warm-up off until `zygote.preload()`. */
  lazyPreload?: boolean;
  /** Children made ahead of time: their number, their limits, or `false` for none. Default: 4. */
  pool?: boolean | number | PoolOptions;
  /** How many calls run at once; the others wait their turn. Default: the number of cores, at least 4. */
  concurrency?: number;
  /** The least important lines that go to stderr, or to a browser's console. Default: `'warn'`. */
  log?: LogLevel;
  /** Checks the arguments and results of natives against their signatures. */
  checkJni?: boolean;
}

export interface Limits {
  signal?: AbortSignal;
  /** Milliseconds, counted from the request. 0 means no limit. */
  timeout?: number;
}

export interface ChildEvents<Signal = string> {
  // biome-ignore lint/suspicious/noExplicitAny: as in child_process, the listener says what it expects
  message: [message: any];
  disconnect: [];
  exit: [code: number | null, signal: Signal | null];
}

export interface Handle<Child, ForkOptions, CallOptions> {
  /** Starts a script, or a class's or module's `main(args)`, in a new process or worker. */
  fork(job: string | URL, args?: readonly string[], options?: ForkOptions): Promise<Child>;
  fork(job: string | URL, options: ForkOptions): Promise<Child>;
  /** Calls one export of a module in a new process or worker. Arguments and result are structured clones. */
  call<T = unknown>(module: string | URL, name: string, args?: readonly unknown[], options?: CallOptions): Promise<T>;
  /** Does a lazy zygote's preload. Resolves to false if that had been done already. */
  preload(): Promise<boolean>;
  stats(): Stats;
  /** Kills this handle's children. A zygote that `startZygote` started ends too. */
  close(): Promise<void>;
}
