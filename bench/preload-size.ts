// What the size of the preload does to the rate, with the heap frozen and without.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { startZygote, type Zygote, type ZygoteOptions } from 'zygote';
import { runLoad } from '../src/cli/load';
import { percentile } from '../src/client/stats';
import { childrenOf, totalPss } from '../src/linux/proc';
import { formatRows, job, root, sampleInTurns, spread, verdict } from './harness';

const ROUNDS = 7;
const JOBS = 120;

const TOOLS = join(root, 'test/tools');
const LIBRARIES = ['typescript', `${TOOLS}/vitest-5/node_modules/jsdom`, `${TOOLS}/node_modules/eslint`];
type Case = [title: string, options: ZygoteOptions, call: [module: string, name: string], target?: number];
const EMPTY: Case[2] = [job('empty-task'), 'default'];
const CASES: Case[] = [
  ['nothing', {}, EMPTY],
  ['TypeScript, jsdom and ESLint', { preload: LIBRARIES }, EMPTY, 0.9],
  ['700 MB of objects', { preload: [job('large')] }, EMPTY, 0.75],
  ['TypeScript, warmed; each job transpiles', { warmup: job('transpile') }, [job('transpile'), 'transpile']],
];

async function measureRate(zygote: Zygote, [module, name]: Case[2]): Promise<number> {
  const { seconds, errors } = await runLoad(JOBS, availableParallelism(), () => zygote.call(module, name));
  if (errors.size > 0) throw new Error([...errors.keys()].join('\n'));
  return JOBS / seconds;
}

export async function* comparePreloadSizes(): AsyncGenerator<string> {
  const ways: [Zygote, Case[2]][] = [];
  try {
    for (const [, options, call] of CASES) {
      for (const ZYGOTE_FROZEN_HEAP of [undefined, '0']) {
        const env = { ...process.env, ZYGOTE_FROZEN_HEAP };
        ways.push([await startZygote({ ...options, cwd: root, env, backend: 'fork' }), call]);
      }
    }
    const rates = await sampleInTurns(
      ROUNDS,
      ways.map(
        ([zygote, call]) =>
          () =>
            measureRate(zygote, call),
      ),
    );
    const memory = ways.map(([{ pid }]) => totalPss([pid as number, ...childrenOf(pid as number)]) / 2 ** 20);
    const rows = CASES.map(([title, , call, target], index) => {
      const [frozen = [], plain = []] = rates.slice(2 * index);
      const share = percentile(frozen, 50) / percentile(rates[0] as number[], 50);
      const met = target === undefined ? '' : `${target}x, ${share >= target ? 'met' : 'MISSED'}`;
      const [gain = ''] = verdict(percentile(frozen, 50) / percentile(plain, 50), 0);
      const sizes = memory.slice(2 * index, 2 * index + 2).map((size) => `${size.toFixed(0)} MB`);
      const against = call === EMPTY ? `${share.toFixed(2)}x` : '';
      return [title, spread(frozen, '/s'), against, met, spread(plain, '/s'), gain, sizes.join(', ')];
    });
    yield formatRows(['Preload', 'Calls', 'Against none', 'Target', 'Not frozen', 'Gain', 'PSS, frozen and not'], rows);
  } finally {
    await Promise.all(ways.map(([zygote]) => zygote.close()));
  }
}
