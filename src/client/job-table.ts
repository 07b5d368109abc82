// The jobs of one handle, each from its request until its child is gone, and their counts.
import type { Running } from './backend';
import { Cancellation } from './cancellation';
import { RecentTimes, type Stats } from './stats';

export interface Job {
  readonly cancellation: Cancellation;
  running?: Running;
}

export class JobTable {
  readonly counts = { started: 0, pooled: 0, running: 0, queued: 0, succeeded: 0, failed: 0, refused: 0 };
  private readonly all = new Set<Job>();
  private readonly startTimes = new RecentTimes();
  private readonly totalTimes = new RecentTimes();
  private readonly onEmpty: (() => void)[] = [];

  add(signal: AbortSignal | undefined): Job {
    const job = { cancellation: new Cancellation(signal) };
    this.all.add(job);
    return job;
  }

  noteStart({ exited }: Running, pooled: boolean, since: number): void {
    const { counts } = this;
    const end = (): number => counts.running--;
    this.startTimes.add(since);
    counts.started++;
    counts.running++;
    if (pooled) counts.pooled++;
    exited.then(end, end);
  }

  noteEnd(hasSucceeded: boolean, since: number | undefined): void {
    this.counts[hasSucceeded ? 'succeeded' : 'failed']++;
    if (since !== undefined) this.totalTimes.add(since);
  }

  /** Removes the job once its child is gone, and its caller has heard the `last` of it. */
  removeAfterExit(job: Job, then?: (isClean: boolean) => void, last?: Promise<unknown>): void {
    const remove = (): void => {
      this.all.delete(job);
      if (this.all.size === 0) for (const resolve of this.onEmpty.splice(0)) resolve();
    };
    const end = (isClean: boolean): void => {
      job.cancellation.dispose();
      then?.(isClean);
      if (last) last.then(remove, remove);
      else remove();
    };
    if (job.running)
      job.running.exited.then(
        ({ code }) => end(code === 0),
        () => end(false),
      );
    else end(false);
  }

  async drain(): Promise<void> {
    do {
      if (this.all.size > 0) await new Promise<void>((resolve) => this.onEmpty.push(resolve));
      // The last job's caller comes first, and may ask for another.
      await new Promise((resolve) => setTimeout(resolve));
    } while (this.all.size > 0);
  }

  async killAll(reason: () => Error): Promise<void> {
    const jobs = [...this.all];
    const killed = jobs.map(({ running }) => running?.terminate());
    for (const { cancellation } of jobs) cancellation.abort(reason());
    await Promise.all(killed);
  }

  summarize(): Omit<Stats, 'restarts' | 'idle'> {
    return { ...this.counts, startMs: this.startTimes.summarize(), totalMs: this.totalTimes.summarize() };
  }
}
