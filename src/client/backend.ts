// What the handle needs of a backend, and what all backends say in the same words. No Node imports.
import { describeExit, type Ending } from '../protocol/ending';

export type BackendName = 'fork' | 'spawn' | 'worker';

/** One child, from the request on. */
export interface Running {
  /** Rejects if the child ends before anything of its job has run. */
  readonly started: Promise<{ pooled: boolean }>;
  readonly exited: Promise<Ending>;
  /** Kills it, and waits until it is gone. */
  terminate(): Promise<void>;
}

export interface Launch<T> {
  running: Running;
  /** The child, once it has started, or the call's result. */
  outcome: Promise<T>;
  /** What an abort or a timeout does. */
  abort(): void;
}

/** Sends a request whose options have been checked. */
export type Launcher<T> = (signal: AbortSignal, isRetry: boolean) => Promise<Launch<T>> | Launch<T>;

export interface Call {
  module: string;
  name: string;
  args: readonly unknown[];
  /** How errors name it. */
  label: string;
}

export interface Backend<Child, Options> {
  readonly name: BackendName;
  /** These three are for a backend whose zygote is a process. */
  readonly pid?: number;
  readonly socketPath?: string;
  readonly restarts?: number;
  /** Warm children now, if this side knows. */
  readonly idle?: number;
  /** Options of `fork` and `call` that it cannot honour. */
  readonly lacks: readonly string[];
  checkModule(what: string, module: unknown): string;
  prepareFork(job: string, args: string[], options: Options): Launcher<Child>;
  prepareCall(call: Call, options: Options): Launcher<unknown>;
  /** Whether a request that has met this error before its start would now find a sound child. */
  mayRetry?(error: unknown): boolean;
  preload(signal: AbortSignal): Promise<boolean>;
  stop(): Promise<void>;
}

const ABORT_HINT = '. Node aborts when it runs out of memory or threads, and says which on stderr.';

export function exitError(subject: string, status: Ending, when: string): Error {
  const error = new Error(`${subject} ${describeExit(status)} ${when}${status.signal === 'SIGABRT' ? ABORT_HINT : ''}`);
  return Object.assign(error, { code: 'ERR_ZYGOTE_CHILD_EXITED', exitCode: status.code, signal: status.signal });
}

export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;
