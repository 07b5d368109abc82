// Counts and latencies, for `zygote.stats()` and the benchmarks.
interface Latency {
  p50: number;
  p90: number;
  p99: number;
  max: number;
}

export interface Stats {
  /** Jobs whose child has started, and how many of those came from the pool. */
  started: number;
  pooled: number;
  running: number;
  /** Calls that wait for their turn. */
  queued: number;
  /** Calls that have resolved, and forks that have exited with 0. */
  succeeded: number;
  failed: number;
  /** Calls that met a full queue. */
  refused: number;
  /** How often a zygote that had died was replaced. */
  restarts: number;
  /** Warm children now. Null for the fork backend, whose pool is the zygote's. */
  idle: number | null;
  /** From the request to the start, and to the result or exit, for the last 1,000 jobs. Null before the first. */
  startMs: Latency | null;
  totalMs: Latency | null;
}

const WINDOW = 1000;

/** By nearest rank, so each figure is one that was measured. */
export function percentile(values: readonly number[], percent: number): number {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.max(0, Math.ceil((sorted.length * percent) / 100) - 1)] ?? Number.NaN;
}

export function summarize(values: readonly number[]): Latency {
  const [p50, p90, p99, max] = [50, 90, 99, 100].map((percent) => percentile(values, percent)) as number[];
  return { p50, p90, p99, max } as Latency;
}

export class RecentTimes {
  private readonly values: number[] = [];
  private count = 0;

  add(since: number): void {
    this.values[this.count++ % WINDOW] = performance.now() - since;
  }

  summarize(): Latency | null {
    return this.count === 0 ? null : summarize(this.values);
  }
}
