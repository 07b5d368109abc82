// `zygote.fork` against `child_process.fork`. The two take turns, so that the machine's moods hit both.
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { startZygote, type Zygote, type ZygoteOptions } from 'zygote';
import { runLoad } from '../src/cli/load';
import { childrenOf, totalPss } from '../src/linux/proc';
import { type Comparison, coldNode, forkedFrom, formatTable, job, root, type Starter } from './harness';

const LATENCY_SAMPLES = 40;
/** Before each sample, on both sides: the last job's exit and the pool's refill are over by then. */
const QUIET_MS = 100;
const RATE_ROUNDS = 7;
const RATE_ROUND_JOBS = { zygote: 200, baseline: 60 };
const IDLE_CHILDREN = 30;

type Samples = Pick<Comparison, 'zygote' | 'baseline'>;

async function withZygote(options: ZygoteOptions, measure: (zygote: Zygote) => Promise<Samples>): Promise<Samples> {
  const zygote = await startZygote({ cwd: root, backend: 'fork', ...options });
  return measure(zygote).finally(() => zygote.close());
}

/** The first round of each side is dropped: it warms this process up. */
async function alternate(
  zygote: Zygote,
  rounds: number,
  sample: (start: Starter, side: keyof Samples) => Promise<number>,
): Promise<Samples> {
  const samples: Samples = { zygote: [], baseline: [] };
  for (let round = 0; round <= rounds; round++) {
    for (const side of ['zygote', 'baseline'] as const) {
      await sleep(QUIET_MS);
      const value = await sample(side === 'zygote' ? forkedFrom(zygote) : coldNode, side);
      if (round > 0) samples[side].push(value);
    }
  }
  return samples;
}

function firstStatement(script: string, options: ZygoteOptions): Promise<Samples> {
  return withZygote(options, (zygote) =>
    alternate(zygote, LATENCY_SAMPLES, async (start, side) => {
      const requested = process.hrtime.bigint();
      const running = await start(job(script));
      const reached = BigInt(String(await running.firstMessage()));
      await running.finished();
      if (side === 'zygote' && running.pooled !== (options.pool !== false)) throw new Error('the wrong path was taken');
      return Number(reached - requested) / 1e6;
    }),
  );
}

function emptyJobRate(): Promise<Samples> {
  return withZygote({}, (zygote) =>
    alternate(zygote, RATE_ROUNDS, async (start, side) => {
      const runOne = async (): Promise<void> => (await start(job('empty'))).finished();
      const { seconds, errors } = await runLoad(RATE_ROUND_JOBS[side], availableParallelism(), runOne);
      if (errors.size > 0) throw new Error([...errors.keys()].join('\n'));
      return RATE_ROUND_JOBS[side] / seconds;
    }),
  );
}

/** In MB. `others` adds the processes that make the children possible. */
async function idlePss(start: Starter, others: () => number[]): Promise<number> {
  const children = [];
  try {
    for (let count = 0; count < IDLE_CHILDREN; count++) {
      const running = await start(job('needs-typescript'), ['stay']);
      children.push(running);
      await running.firstMessage();
    }
    await sleep(QUIET_MS);
    const pids = new Set([...children.map(({ pid }) => pid), ...others()]);
    return totalPss(pids) / 2 ** 20;
  } finally {
    await Promise.all(children.map((child) => child.kill()));
  }
}

async function idleMemory(): Promise<Samples> {
  const baseline = [await idlePss(coldNode, () => [])];
  return withZygote({ preload: ['typescript'] }, async (zygote) => ({
    zygote: [await idlePss(forkedFrom(zygote), () => [zygote.pid as number, ...childrenOf(zygote.pid as number)])],
    baseline,
  }));
}

async function* measureAll(): AsyncGenerator<Comparison> {
  const preload = ['typescript'];
  const latency = async (measure: string, target: number, script: string, options: ZygoteOptions) => ({
    measure,
    unit: 'ms',
    target,
    ...(await firstStatement(script, options)),
  });
  yield latency('Request to first statement, pooled, nothing preloaded', 8, 'first-statement', {});
  yield latency('The same, job needs TypeScript', 40, 'needs-typescript', { preload });
  yield latency('The same, pool off', 15, 'needs-typescript', { preload, pool: false });
  yield {
    measure: `Empty jobs a second, start to exit, ${availableParallelism()} at a time`,
    unit: '/s',
    target: 2.5,
    higherIsBetter: true,
    ...(await emptyJobRate()),
  };
  yield {
    measure: `Total PSS of ${IDLE_CHILDREN} idle children holding TypeScript`,
    unit: 'MB',
    target: 4,
    ...(await idleMemory()),
  };
}

export async function* compareWithFork(): AsyncGenerator<string> {
  const comparisons: Comparison[] = [];
  for await (const comparison of measureAll()) {
    console.error(`measured: ${comparison.measure}`);
    comparisons.push(comparison);
  }
  yield formatTable('child_process.fork', comparisons);
}
