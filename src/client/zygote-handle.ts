// What `startZygote` and `connect` resolve to.
import { decodeInt } from '../protocol/reply';
import { checkChoice, checkList, checkOptions, checkText } from '../runtime/usage';
import { encodeCall, exchangeCall } from './call';
import { CallQueue } from './call-queue';
import { Cancellation } from './cancellation';
import { ChildProcess } from './child';
import { CALL_OPTIONS, checkPath, describeJob, FORK_OPTIONS, signalNumber } from './job';
import type { Session } from './session';
import type { BackendName, CallOptions, Child, ForkOptions, Zygote } from './types';
import type { ZygoteProcess } from './zygote-process';

/** A zygote that is running, and the way to end what the handle has to end. */
export interface Backend {
  readonly name: BackendName;
  readonly pid: number;
  readonly process: ZygoteProcess;
  stop(): Promise<void>;
}

export class ZygoteHandle implements Zygote {
  readonly backend: BackendName;
  readonly pid: number;
  readonly socketPath: string;
  readonly #backend: Backend;
  readonly #queue: CallQueue;
  /** Everything that is waiting or running, with its session once it has one. */
  readonly #jobs = new Map<Cancellation, Session | undefined>();
  #closing: Promise<void> | undefined;

  constructor(backend: Backend, concurrency: number) {
    this.backend = backend.name;
    this.pid = backend.pid;
    this.socketPath = backend.process.socketPath;
    this.#backend = backend;
    this.#queue = new CallQueue(concurrency);
  }

  async fork(job: string | URL, args: readonly string[] | ForkOptions = [], given?: ForkOptions): Promise<Child> {
    const hasArgs = given !== undefined || typeof args !== 'object' || args === null || Array.isArray(args);
    const options = hasArgs ? (given ?? {}) : (args as ForkOptions);
    checkOptions('fork', options, FORK_OPTIONS);
    const name = checkPath('the job', job);
    const serialization = checkChoice('serialization', options.serialization ?? 'json', ['json', 'advanced']);
    const killSignal = signalNumber('killSignal', options.killSignal ?? 'SIGTERM');
    const request = describeJob(name, hasArgs ? args : [], options, serialization);
    const cancellation = this.#begin(options.signal);
    let session: Session | undefined;
    try {
      cancellation.startTimer(name, options.timeout);
      const launched = await this.#backend.process.start(request, cancellation.signal);
      session = launched.session;
      this.#jobs.set(cancellation, session);
      const child = new ChildProcess(launched, serialization);
      cancellation.onAbort(() =>
        child.pid === 0 ? launched.session.terminate() : launched.session.signal(killSignal),
      );
      return Object.assign(child, await session.started);
    } catch (error) {
      throw cancellation.signal.aborted ? cancellation.signal.reason : error;
    } finally {
      this.#endAfter(session, cancellation);
    }
  }

  async call<T>(
    module: string | URL,
    name: string,
    args: readonly unknown[] = [],
    options: CallOptions = {},
  ): Promise<T> {
    checkOptions('call', options, CALL_OPTIONS);
    const path = checkPath('the module', module);
    const label = `${checkText("the export's name", name)}() of ${path}`;
    const frame = encodeCall(name, checkList('args', args));
    const request = describeJob(path, [], options, 'call');
    const cancellation = this.#begin(options.signal);
    let session: Session | undefined;
    let hasPlace = this.#queue.tryEnter();
    try {
      if (!hasPlace) await this.#queue.enter(cancellation.signal);
      hasPlace = true;
      cancellation.signal.throwIfAborted();
      cancellation.startTimer(label, options.timeout);
      const launched = await this.#backend.process.start(request, cancellation.signal);
      session = launched.session;
      this.#jobs.set(cancellation, session);
      cancellation.onAbort(() => launched.session.terminate());
      return (await exchangeCall(launched, frame, label)) as T;
    } catch (error) {
      throw cancellation.signal.aborted ? cancellation.signal.reason : error;
    } finally {
      this.#endAfter(session, cancellation, hasPlace ? () => this.#queue.leave() : undefined);
    }
  }

  async preload(): Promise<boolean> {
    const cancellation = this.#begin(undefined);
    const wasNeeded = (reply: Buffer): boolean | undefined => (reply.length < 4 ? undefined : decodeInt(reply) === 0);
    try {
      return await this.#backend.process.query('--preload-default', wasNeeded, cancellation.signal);
    } finally {
      this.#endAfter(undefined, cancellation);
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#endAll();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #begin(signal: AbortSignal | undefined): Cancellation {
    if (this.#closing) throw closedError();
    const cancellation = new Cancellation(signal);
    this.#jobs.set(cancellation, undefined);
    return cancellation;
  }

  /** A job counts until its process is gone. */
  #endAfter(session: Session | undefined, cancellation: Cancellation, then?: () => void): void {
    const end = (): void => {
      cancellation.dispose();
      this.#jobs.delete(cancellation);
      then?.();
    };
    if (session) session.exited.then(end, end);
    else end();
  }

  async #endAll(): Promise<void> {
    const jobs = [...this.#jobs];
    const killed = jobs.map(([, session]) => session?.terminate());
    for (const [cancellation] of jobs) cancellation.abort(closedError());
    await Promise.all(killed);
    await this.#backend.stop();
  }
}

function closedError(): Error {
  return Object.assign(new Error('the zygote has been closed'), { code: 'ERR_ZYGOTE_CLOSED' });
}
