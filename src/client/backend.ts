// What the handle needs of a backend, and what all backends say in the same words. No Node imports.
import { describeExit, type Ending } from '../protocol/ending';

export type BackendName = 'fork' | 'spawn' | 'worker';

export interface Start {
  pid?: number;
  pooled: boolean;
}

/** One child, from the request on. */
export interface Running {
  /** Rejects if the child ends before anything of its job has run. */
  readonly started: Promise<Start>;
  readonly exited: Promise<Ending>;
  /** Whether it was killed for passing `maxMemory`. */
  readonly isOverMemory?: boolean;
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
  /** Takes the job's messages. Without it, the child drops them. */
  hear?: ((message: unknown) => void) | undefined;
}

/** The host's ways to follow a job. */
export interface Tracer<Child> {
  /** Both keep the context in which they are called, for a callback or for a child's events. */
  bind(callback: (message: unknown) => void): (message: unknown) => void;
  adopt(child: Child): void;
  /** Publishes a job's start, and returns what publishes its end. */
  start(job: object): (ending: object) => void;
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

const HINTS: Record<string, string> = {
  SIGABRT: '. Node aborts when it runs out of memory or threads, and says which on stderr.',
  SIGKILL: '. Unless somebody has sent that signal, the machine or its container ran out of memory.',
};

export function exitError(subject: string, status: Ending, when: string): Error {
  const error = new Error(`${subject} ${describeExit(status)} ${when}${HINTS[status.signal ?? ''] ?? ''}`);
  return Object.assign(error, { code: 'ERR_ZYGOTE_CHILD_EXITED', exitCode: status.code, signal: status.signal });
}

export function memoryError(label: string, maxMemory: number): Error {
  const error = new Error(`${label} was killed for passing its memory limit (maxMemory: ${maxMemory} bytes)`);
  return Object.assign(error, { code: 'ERR_ZYGOTE_OUT_OF_MEMORY' });
}

export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;
