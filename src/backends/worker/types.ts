// The public types of `zygote/browser`. docs/backends.md says how they differ from Node's.
import type { ChildEvents, CommonOptions, Handle, Limits } from '../../client/common-types';
import type { Stats } from '../../client/stats';
import type { Ending } from '../../protocol/ending';
import type { PoolOptions } from '../../runtime/pool-limits';

export type { ChildEvents, Ending as ExitStatus, PoolOptions, Stats };

export interface ZygoteOptions extends CommonOptions {
  /** The URLs of ES modules, WASM and other files, or the URL of a `preloaded-classes` file. */
  preload?: readonly (string | URL)[] | string | URL;
  /** A module that each worker runs after its preload. */
  warmup?: string | URL;
  backend?: 'worker';
}

export interface CallOptions extends Limits {
  /** Parts of the arguments to move to the worker instead of copying them. */
  transfer?: readonly Transferable[];
}

export interface ForkOptions extends Limits {
  /** What `exited` reports after an abort or a timeout. Default: `'SIGTERM'`. */
  killSignal?: string;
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

export interface Zygote extends Handle<Child, ForkOptions, CallOptions> {
  readonly backend: 'worker';
}
