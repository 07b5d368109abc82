// What the public types of Node and of browsers share. No Node imports.
import type { LogLevel } from '../runtime/log';
import type { PoolOptions } from '../runtime/pool-limits';
import type { Remote } from './proxy';
import type { Stats } from './stats';

export interface CommonOptions {
  /** Puts the preload and the warm-up off until `zygote.preload()`. */
  lazyPreload?: boolean | undefined;
  /** Children made ahead of time: their number, their limits, or `false` for none. Default: 4. */
  pool?: boolean | number | PoolOptions | undefined;
  /** How many calls run at once; the others wait their turn. Default: the number of cores, at least 4. */
  concurrency?: number | undefined;
  /** How many calls may wait. A further one rejects with `ERR_ZYGOTE_QUEUE_FULL`. Default: no limit. */
  maxQueue?: number | undefined;
  /** The least important lines that go to stderr, or to a browser's console. Default: `'warn'`. */
  log?: LogLevel | undefined;
  /** Checks the arguments and results of natives against their signatures. */
  checkJni?: boolean | undefined;
}

export interface Limits {
  signal?: AbortSignal | undefined;
  /** Milliseconds, counted from the request. 0 means no limit. */
  timeout?: number | undefined;
}

export interface MemoryLimit {
  /** The bytes by which the child's memory may grow. Past that it is killed, with `ERR_ZYGOTE_OUT_OF_MEMORY`. */
  maxMemory?: number | undefined;
}

export interface Listening {
  /** Hears what the function sends with `process.send`, or in a browser `postMessage`, before the call settles. */
  // biome-ignore lint/suspicious/noExplicitAny: as in child_process, the listener says what it expects
  onMessage?: ((message: any) => void) | undefined;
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
  /** A module's functions with their types, as in `proxy<typeof import('./job.js')>('./job.js')`. Each makes a call. */
  proxy<Module = Record<string, (...args: unknown[]) => unknown>>(
    module: string | URL,
    options?: CallOptions,
  ): Remote<Module>;
  /** Does a lazy zygote's preload. Resolves to false if that had been done already. */
  preload(): Promise<boolean>;
  stats(): Stats;
  /** Resolves once no job runs or waits. New ones are still taken. */
  drain(): Promise<void>;
  /** Kills this handle's children. A zygote that `startZygote` started ends too. */
  close(): Promise<void>;
}
