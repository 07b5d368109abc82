// What `startZygote` and `connect` resolve to, on any backend.
import type { Ending } from '../protocol/ending';
import { checkList, checkText, checkTextList } from '../runtime/usage';
import { type Backend, type BackendName, type Launcher, memoryError, type Start, type Tracer } from './backend';
import { CallQueue, type QueueLimits } from './call-queue';
import { CALL_OPTIONS, checkOptionsFor, FORK_OPTIONS } from './common-options';
import type { Limits, Listening, MemoryLimit } from './common-types';
import { type Job, JobTable } from './job-table';
import { Listener } from './listener';
import { createProxy, type Remote } from './proxy';
import type { Stats } from './stats';

interface Request<T> {
  job: Job;
  launcher: Launcher<T>;
  since: number;
  onStart(start: Start): void;
}

export class ZygoteHandle<Child extends { exited: Promise<Ending> }, Options extends Limits & Listening & MemoryLimit> {
  readonly backend: BackendName;
  readonly #backend: Backend<Child, Options>;
  readonly #tracer: Tracer<Child> | undefined;
  readonly #queue: CallQueue;
  readonly #jobs = new JobTable();
  #closing: Promise<void> | undefined;

  constructor(backend: Backend<Child, Options>, limits: QueueLimits, tracer?: Tracer<Child>) {
    this.backend = backend.name;
    this.#backend = backend;
    this.#tracer = tracer;
    this.#queue = new CallQueue(limits);
  }

  get pid(): number | null {
    return this.#backend.pid ?? null;
  }

  get socketPath(): string | null {
    return this.#backend.socketPath ?? null;
  }

  async fork(module: string | URL, args: readonly string[] | Options = [], given?: Options): Promise<Child> {
    const hasArgs = given !== undefined || typeof args !== 'object' || args === null || Array.isArray(args);
    const options = (hasArgs ? (given ?? {}) : args) as Options;
    checkOptionsFor(this.#backend, 'fork', options, FORK_OPTIONS);
    const name = this.#backend.checkModule('the job', module);
    const launcher = this.#backend.prepareFork(name, checkTextList('args', hasArgs ? args : []), options);
    const job = this.#begin(options.signal);
    const since = performance.now();
    let publishEnd: ((ending: object) => void) | undefined;
    let last: Promise<unknown> | undefined;
    const onStart = (start: Start): void => {
      publishEnd = this.#tracer?.start({ zygote: this, kind: 'fork', module: name, ...start, queuedMs: 0 });
    };
    try {
      job.cancellation.startTimer(name, options.timeout);
      const child = await this.#launch({ job, launcher, since, onStart });
      const findReason = reasonFinder(job, name, options);
      Object.defineProperty(child, 'reason', { get: findReason, configurable: true });
      this.#tracer?.adopt(child);
      last = child.exited.then(
        (status) => publishEnd?.({ totalMs: performance.now() - since, status, error: findReason() }),
        (error) => publishEnd?.({ totalMs: performance.now() - since, error }),
      );
      return child;
    } finally {
      this.#jobs.removeAfterExit(job, (isClean) => this.#jobs.noteEnd(isClean, since), last);
    }
  }

  async call<T>(
    module: string | URL,
    name: string,
    args: readonly unknown[] = [],
    options = {} as Options,
  ): Promise<T> {
    checkOptionsFor(this.#backend, 'call', options, CALL_OPTIONS);
    const path = this.#backend.checkModule('the module', module);
    const label = `${checkText("the export's name", name)}() of ${path}`;
    checkList('args', args);
    this.#checkRoom(label);
    const listener = options.onMessage && new Listener(this.#tracer?.bind(options.onMessage) ?? options.onMessage);
    const launcher = this.#backend.prepareCall({ module: path, name, args, label, hear: listener?.hear }, options);
    const job = this.#begin(options.signal);
    const asked = performance.now();
    let hasPlace = this.#queue.tryEnter();
    let since: number | undefined;
    let publishEnd: ((ending: object) => void) | undefined;
    const onStart = (start: Start): void => {
      const queuedMs = (since as number) - asked;
      publishEnd = this.#tracer?.start({ zygote: this, kind: 'call', module: path, name, ...start, queuedMs });
    };
    listener?.open(job);
    this.#queue.unsettled++;
    try {
      if (!hasPlace) await this.#waitForPlace(job);
      hasPlace = true;
      since = performance.now();
      job.cancellation.startTimer(label, options.timeout);
      const result = await this.#launch({ job, launcher, since, onStart });
      listener?.check();
      this.#jobs.noteEnd(true, since);
      publishEnd?.({ totalMs: performance.now() - since, result });
      return result as T;
    } catch (thrown) {
      const error = job.running?.isOverMemory ? reasonFinder(job, label, options)() : thrown;
      this.#jobs.noteEnd(false, since);
      publishEnd?.({ totalMs: performance.now() - (since as number), error });
      throw error;
    } finally {
      listener?.close();
      this.#queue.unsettled--;
      this.#jobs.removeAfterExit(job, () => hasPlace && this.#queue.leave());
    }
  }

  proxy<Module>(module: string | URL, options = {} as Options): Remote<Module> {
    checkOptionsFor(this.#backend, 'proxy', options, CALL_OPTIONS);
    const path = this.#backend.checkModule('the module', module);
    return createProxy((name, args) => this.call(path, name, args, options));
  }

  async preload(): Promise<boolean> {
    const job = this.#begin(undefined);
    try {
      return await this.#backend.preload(job.cancellation.signal);
    } finally {
      this.#jobs.removeAfterExit(job);
    }
  }

  stats(): Stats {
    const { restarts = 0, idle = null } = this.#backend;
    return { ...this.#jobs.summarize(), restarts, idle };
  }

  drain(): Promise<void> {
    return this.#jobs.drain();
  }

  close(): Promise<void> {
    this.#closing ??= this.#jobs.killAll(closedError).then(() => this.#backend.stop());
    return this.#closing;
  }

  [Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose')](): Promise<void> {
    return this.close();
  }

  #begin(signal: AbortSignal | undefined): Job {
    if (this.#closing) throw closedError();
    return this.#jobs.add(signal);
  }

  #checkRoom(label: string): void {
    const refusal = !this.#closing && this.#queue.refusal(label);
    if (!refusal) return;
    this.#jobs.counts.refused++;
    throw refusal;
  }

  async #waitForPlace({ cancellation }: Job): Promise<void> {
    const { counts } = this.#jobs;
    counts.queued++;
    await this.#queue.enter(cancellation.signal).finally(() => counts.queued--);
  }

  /** A request is sent again only if nothing of its job can have run, and only once. */
  async #launch<T>(request: Request<T>, isRetry = false): Promise<T> {
    const { job, launcher, since, onStart } = request;
    const { signal } = job.cancellation;
    let hasStarted = false;
    try {
      signal.throwIfAborted();
      const { running, outcome, abort } = await launcher(signal, isRetry);
      job.running = running;
      job.cancellation.onAbort(abort);
      outcome.catch(() => {});
      const start = await running.started;
      hasStarted = true;
      this.#jobs.noteStart(running, start.pooled, since);
      onStart(start);
      return await outcome;
    } catch (error) {
      if (signal.aborted) throw signal.reason;
      if (hasStarted || isRetry || !this.#backend.mayRetry?.(error)) throw error;
      return this.#launch(request, true);
    }
  }
}

/** Returns a function that tells why the handle has ended the job, if it has. */
function reasonFinder(job: Job, label: string, { maxMemory }: MemoryLimit): () => unknown {
  let overMemory: Error | undefined;
  return () => {
    if (job.running?.isOverMemory) overMemory ??= memoryError(label, maxMemory as number);
    return overMemory ?? job.cancellation.signal.reason;
  };
}

function closedError(): Error {
  return Object.assign(new Error('the zygote has been closed'), { code: 'ERR_ZYGOTE_CLOSED' });
}
