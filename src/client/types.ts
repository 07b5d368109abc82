// The public types. docs/api.md describes them at length.
import type { EventEmitter } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import type { ExitStatus } from '../linux/wait-status';
import type { PoolOptions } from '../runtime/pool-limits';
import type * as Common from './common-types';
import type { Remote } from './proxy';
import type { Stats } from './stats';

export type { ExitStatus, PoolOptions, Remote, Stats };

type BackendName = 'fork' | 'spawn';

export interface ConnectOptions extends Pick<Common.CommonOptions, 'concurrency' | 'maxQueue'> {
  /** Trusts a zygote of this uid, besides one of root's or your own. */
  uid?: number | undefined;
}

export interface ZygoteOptions extends Common.CommonOptions {
  /** Entries to load before the first fork, or the path of a `preloaded-classes` file. */
  preload?: readonly (string | URL)[] | string | URL | undefined;
  /** A module that runs after the preload, so that children inherit compiled code. */
  warmup?: string | URL | undefined;
  /** Folders in which `a.b.C` is looked up as `a/b/C.js`. */
  classPath?: readonly (string | URL)[] | string | undefined;
  /** Default: `'fork'` where that works, and else `'spawn'`. */
  backend?: BackendName | undefined;
  /** The project folder, from which entries are resolved. Default: the current one. */
  cwd?: string | URL | undefined;
  /** The environment during the preload. Default: `process.env`. */
  env?: NodeJS.ProcessEnv | undefined;
  /** Node options for the zygote, and so for all of its children. Default: those by which this program runs TypeScript. */
  execArgv?: readonly string[] | undefined;
}

/** A descriptor, or a stream that has one. */
type StdioTarget = 'inherit' | 'ignore' | number | { readonly fd: number };

interface JobOptions<Stdio> extends Common.Limits, Common.MemoryLimit {
  /** Default: the caller's. A relative job path is taken from here. */
  cwd?: string | URL | undefined;
  /** Default: `process.env`. */
  env?: NodeJS.ProcessEnv | undefined;
  /** For all three streams, or for stdin, stdout and stderr in turn. Default: `'inherit'`. */
  stdio?: Extract<Stdio, string> | readonly Stdio[] | undefined;
  uid?: number | undefined;
  gid?: number | undefined;
  /** The child's name in `ps`. */
  niceName?: string | undefined;
}

export interface CallOptions extends JobOptions<StdioTarget>, Common.Listening {}

export interface ForkOptions extends JobOptions<StdioTarget | 'pipe'> {
  /** What an abort or a timeout sends. Default: `'SIGTERM'`. */
  killSignal?: NodeJS.Signals | number | undefined;
  /** How messages travel: as JSON (the default), or as structured clones. */
  serialization?: 'json' | 'advanced' | undefined;
}

export type ChildEvents = Common.ChildEvents<NodeJS.Signals>;

export interface Child extends EventEmitter<ChildEvents> {
  readonly pid: number;
  /** Whether it was forked ahead of time. */
  readonly pooled: boolean;
  readonly stdin: Writable | null;
  readonly stdout: Readable | null;
  readonly stderr: Readable | null;
  /** Whether messages can still be sent. */
  readonly connected: boolean;
  /** Settles after the last message has come. Rejects only if the zygote is lost first. */
  readonly exited: Promise<ExitStatus>;
  /** Why its handle has ended it: a timeout, an abort, its memory limit or `close()`. Else undefined. */
  readonly reason?: unknown;
  /** Returns false if the child has already ended. */
  kill(signal?: NodeJS.Signals | number): boolean;
  /** Returns false if the channel is closed, or if its backlog is long. */
  send(message: unknown): boolean;
  disconnect(): void;
}

export interface Zygote extends Common.Handle<Child, ForkOptions, CallOptions>, AsyncDisposable {
  readonly backend: BackendName;
  /** Both are null for the spawn backend, which has no process of its own. */
  readonly pid: number | null;
  readonly socketPath: string | null;
}
