// Whether the self times of a JS profile add up to the whole, which is timed apart from them.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { formatRows, root, verdict } from './harness';

const RUNS = 9;
/** Within 10%. */
const TARGET = 0.9;
const LISTS = { CommonJS: ['typescript', 'eslint'], 'ES modules': ['prettier', 'mocha'] };

export async function* checkSelfTimes(): AsyncGenerator<string> {
  // The bundle in dist/ is the one that has the probes beside it.
  const { profileJs }: typeof import('../src/profile/js') = createRequire(__filename)(join(root, 'dist/profile-js.js'));
  const rows: string[][] = [];
  for (const [kind, names] of Object.entries(LISTS)) {
    const entries = names.map((name, index) => ({ name, line: index + 1 }));
    const options = { cwd: join(root, 'test/tools'), classPath: [], runs: RUNS, trade: false };
    const { summary, problems } = await profileJs(entries, options);
    if (problems[0]) throw new Error(problems[0].message);
    const { files, selfSumMs, totalMs } = summary;
    const agreement = Math.min(selfSumMs, totalMs) / Math.max(selfSumMs, totalMs);
    const times = [selfSumMs, totalMs].map((ms) => `${ms.toFixed(1)} ms`);
    rows.push([`${kind}: ${names.join(', ')}`, String(files), ...times, ...verdict(agreement, TARGET)]);
  }
  yield formatRows(['List', 'Files', 'Sum of self times', 'Whole', 'Agreement', 'Target'], rows);
}
