// A bounded load with a fixed number of requests in flight.
interface LoadResult {
  seconds: number;
  /** In milliseconds, for the requests that succeeded. */
  latencies: number[];
  /** How often each error message came. */
  errors: Map<string, number>;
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
