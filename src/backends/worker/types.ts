// The public types of `zygote/browser`. docs/backends.md says how they differ from Node's.
import type { ChildEvents, CommonOptions, Handle, Limits, Listening } from '../../client/common-types';
import type { Remote } from '../../client/proxy';
import type { Stats } from '../../client/stats';
import type { Ending } from '../../protocol/ending';
import type { PoolOptions } from '../../runtime/pool-limits';

export type { ChildEvents, Ending as ExitStatus, PoolOptions, Remote, Stats };

export interface ZygoteOptions extends CommonOptions {
  /** The URLs of ES modules, WASM and other files, or the URL of a `preloaded-classes` file. */
  preload?: readonly (string | URL)[] | string | URL | undefined;
  /** A module that each worker runs after its preload. */
  warmup?: string | URL | undefined;
  backend?: 'worker' | undefined;
}

export interface CallOptions extends Limits, Listening {
  /** Parts of the arguments to move to the worker instead of copying them. */
  transfer?: readonly Transferable[] | undefined;
}

export interface ForkOptions extends Limits {
  /** What `exited` reports after an abort or a timeout. Default: `'SIGTERM'`. */
  killSignal?: string | undefined;
}

export interface Child {
  readonly pooled: boolean;
  readonly connected: boolean;
  /** Settles after the last message has come. */
  readonly exited: Promise<Ending>;
  /** Why its handle has ended it: a timeout, an abort or `close()`. Else undefined. */
  readonly reason?: unknown;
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
