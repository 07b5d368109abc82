// The job's two ways to run, timed alike.
import { startZygote } from 'zygote/browser';
import { type Compiled, now } from '../messages';
import { askNewWorker } from './new-worker';

export const POOL_SIZE = 4;
const REFILL_LIMIT_MS = 15_000;
const JOB = './compile.js';

export type Zygote = Awaited<ReturnType<typeof startZygote>>;

export interface Timed extends Compiled {
  /** Both are from the request. */
  startMs: number;
  totalMs: number;
}

async function timed(run: () => Promise<unknown>): Promise<Timed> {
  const requestedAt = now();
  const compiled = (await run()) as Compiled;
  return { ...compiled, startMs: Math.max(0, compiled.startedAt - requestedAt), totalMs: now() - requestedAt };
}

export function startPool(): Promise<Zygote> {
  const pool = { min: 1, max: POOL_SIZE, refillThreshold: 1 };
  return startZygote({ preload: [JOB], warmup: JOB, pool, concurrency: POOL_SIZE });
}

/** A refill would compete with what is measured next. It may never end if the server has gone. */
export async function waitForRefill(zygote: Zygote): Promise<void> {
  const limit = now() + REFILL_LIMIT_MS;
  while (zygote.stats().idle !== POOL_SIZE && now() < limit) await new Promise((resolve) => setTimeout(resolve, 20));
}

export const runPooled = (zygote: Zygote, source: string): Promise<Timed> =>
  timed(() => zygote.call(JOB, 'compile', [source]));

export const runCold = (source: string): Promise<Timed> => timed(() => askNewWorker('./cold.js', source));
