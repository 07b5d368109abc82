// One way to run jobs, as the comparison sees it.
import { availableParallelism } from 'node:os';
import { runLoad } from '../../src/cli/load';

export const CONCURRENCY = availableParallelism();

export interface Opened<Use> {
  use: Use;
  close(): unknown;
}

export interface Peer {
  name: string;
  /** What a job has to itself. */
  isolation: 'process' | 'thread' | 'none';
  /** `use` runs a job that needs TypeScript to its end, and gives the monotonic clock at its first statement. */
  withTypeScript?(folder: string): Promise<Opened<() => Promise<unknown>>>;
  /** `use` runs that many empty jobs, CONCURRENCY at a time. */
  empty(folder: string): Promise<Opened<(count: number) => Promise<void>>>;
  /** Why it cannot run here. */
  absence?: string | false;
}

export const inBulk = (runOne: () => Promise<unknown>) => async (count: number) => {
  const { errors } = await runLoad(count, CONCURRENCY, runOne);
  if (errors.size > 0) throw new Error([...errors.keys()].join('\n'));
};
