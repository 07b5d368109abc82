// A bounded load with a fixed number of requests in flight, and the figures that describe it.
export interface Latency {
  p50: number;
  p90: number;
  p99: number;
  max: number;
}

export interface LoadResult {
  seconds: number;
  /** In milliseconds, for the requests that succeeded. */
  latencies: number[];
  /** How often each error message came. */
  errors: Map<string, number>;
}

/** By nearest rank, so each figure is one that was measured. */
export function percentile(values: readonly number[], percent: number): number {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.max(0, Math.ceil((sorted.length * percent) / 100) - 1)] ?? Number.NaN;
}

export function summarize(values: readonly number[]): Latency {
  const [p50, p90, p99, max] = [50, 90, 99, 100].map((percent) => percentile(values, percent)) as number[];
  return { p50, p90, p99, max } as Latency;
}

export async function runLoad(
  count: number,
  concurrency: number,
  request: (index: number) => Promise<unknown>,
): Promise<LoadResult> {
  const latencies: number[] = [];
  const errors = new Map<string, number>();
  const start = performance.now();
  let next = 0;
  const client = async (): Promise<void> => {
    while (next < count) {
      const sent = performance.now();
      try {
        await request(next++);
        latencies.push(performance.now() - sent);
      } catch (error) {
        const { message } = error as Error;
        errors.set(message, (errors.get(message) ?? 0) + 1);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(count, concurrency) }, client));
  return { seconds: (performance.now() - start) / 1000, latencies, errors };
}
