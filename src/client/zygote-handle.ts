// What `startZygote` and `connect` resolve to, on any backend.
import { checkList, checkText, checkTextList } from '../runtime/usage';
import type { Backend, BackendName, Launcher, Running } from './backend';
import { CallQueue } from './call-queue';
import { Cancellation } from './cancellation';
import { CALL_OPTIONS, checkOptionsFor, FORK_OPTIONS } from './common-options';
import type { Limits } from './common-types';
import { RecentTimes, type Stats } from './stats';

interface Job {
  cancellation: Cancellation;
  running?: Running;
}

export class ZygoteHandle<Child, Options extends Limits> {
  readonly backend: BackendName;
  readonly #backend: Backend<Child, Options>;
  readonly #queue: CallQueue;
  /** Everything that is waiting or running. */
  readonly #jobs = new Set<Job>();
  readonly #counts = { started: 0, pooled: 0, running: 0, queued: 0, succeeded: 0, failed: 0 };
  readonly #startTimes = new RecentTimes();
  readonly #totalTimes = new RecentTimes();
  #closing: Promise<void> | undefined;

  constructor(backend: Backend<Child, Options>, concurrency: number) {
    this.backend = backend.name;
    this.#backend = backend;
    this.#queue = new CallQueue(concurrency);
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
    try {
      job.cancellation.startTimer(name, options.timeout);
      return await this.#launch(job, launcher, since);
    } finally {
      this.#endAfter(job, (isClean) => this.#count(isClean, since));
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
    const launcher = this.#backend.prepareCall({ module: path, name, args: checkList('args', args), label }, options);
    const job = this.#begin(options.signal);
    let hasPlace = this.#queue.tryEnter();
    let since: number | undefined;
    try {
      if (!hasPlace) await this.#waitForPlace(job);
      hasPlace = true;
      since = performance.now();
      job.cancellation.startTimer(label, options.timeout);
      const result = await this.#launch(job, launcher, since);
      this.#count(true, since);
      return result as T;
    } catch (error) {
      this.#count(false, since);
      throw error;
    } finally {
      this.#endAfter(job, () => hasPlace && this.#queue.leave());
    }
  }

  async preload(): Promise<boolean> {
    const job = this.#begin(undefined);
    try {
      return await this.#backend.preload(job.cancellation.signal);
    } finally {
      this.#endAfter(job);
    }
  }

  stats(): Stats {
    const { restarts = 0, idle = null } = this.#backend;
    return {
      ...this.#counts,
      restarts,
      idle,
      startMs: this.#startTimes.summarize(),
      totalMs: this.#totalTimes.summarize(),
    };
  }

  close(): Promise<void> {
    this.#closing ??= this.#endAll();
    return this.#closing;
  }

  [Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose')](): Promise<void> {
    return this.close();
  }

  #begin(signal: AbortSignal | undefined): Job {
    if (this.#closing) throw closedError();
    const job = { cancellation: new Cancellation(signal) };
    this.#jobs.add(job);
    return job;
  }

  async #waitForPlace({ cancellation }: Job): Promise<void> {
    this.#counts.queued++;
    await this.#queue.enter(cancellation.signal).finally(() => this.#counts.queued--);
  }

  /** A request is sent again only if nothing of its job can have run, and only once. */
  async #launch<T>(job: Job, launcher: Launcher<T>, since: number, isRetry = false): Promise<T> {
    const { signal } = job.cancellation;
    let hasStarted = false;
    try {
      signal.throwIfAborted();
      const { running, outcome, abort } = await launcher(signal, isRetry);
      job.running = running;
      job.cancellation.onAbort(abort);
      outcome.catch(() => {});
      const { pooled } = await running.started;
      hasStarted = true;
      this.#noteStart(running, pooled, since);
      return await outcome;
    } catch (error) {
      if (signal.aborted) throw signal.reason;
      if (hasStarted || isRetry || !this.#backend.mayRetry?.(error)) throw error;
      return this.#launch(job, launcher, since, true);
    }
  }

  #noteStart({ exited }: Running, pooled: boolean, since: number): void {
    const counts = this.#counts;
    const end = (): number => counts.running--;
    this.#startTimes.add(since);
    counts.started++;
    counts.running++;
    if (pooled) counts.pooled++;
    exited.then(end, end);
  }

  #count(hasSucceeded: boolean, since: number | undefined): void {
    this.#counts[hasSucceeded ? 'succeeded' : 'failed']++;
    if (since !== undefined) this.#totalTimes.add(since);
  }

  /** A job counts until its child is gone. */
  #endAfter(job: Job, then?: (isClean: boolean) => void): void {
    const end = (isClean: boolean): void => {
      job.cancellation.dispose();
      this.#jobs.delete(job);
      then?.(isClean);
    };
    if (job.running)
      job.running.exited.then(
        ({ code }) => end(code === 0),
        () => end(false),
      );
    else end(false);
  }

  async #endAll(): Promise<void> {
    const jobs = [...this.#jobs];
    const killed = jobs.map(({ running }) => running?.terminate());
    for (const { cancellation } of jobs) cancellation.abort(closedError());
    await Promise.all(killed);
    await this.#backend.stop();
  }
}

function closedError(): Error {
  return Object.assign(new Error('the zygote has been closed'), { code: 'ERR_ZYGOTE_CLOSED' });
}
