// Whole runs of Vitest under each pool. Each run is the first on its machine: no cache of zygote's or Vite's is there.
import { spawnSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { percentile } from '../src/client/stats';
import { formatRows, root, sampleInTurns, spread, verdict } from './harness';

const FILES = 40;
const SAMPLES = 3;
const EXAMPLE = join(root, 'examples/vitest');
const TOOLS = join(root, `test/tools/vitest-${Number.parseInt(process.versions.node, 10) >= 22 ? 5 : 4}/node_modules`);

const CONFIG = `import example from './example.config.js';
import { zygotePool } from 'zygote/vitest';
const { WAY, SUITE } = process.env;
const pool = { zygote: zygotePool(), preloaded: example.test.pool, shared: 'forks' }[WAY] ?? WAY;
const base = SUITE === 'node' ? { include: ['node/*.test.js'] } : { ...example.test, include: ['react/*/*.test.jsx'] };
export default { server: { fs: { strict: false } }, test: { ...base, pool, isolate: WAY !== 'shared', maxWorkers: 2 } };`;

/** Without isolation, Testing Library's own clean-up serves only the first file. */
const CLEAN_UP = "import { cleanup } from '@testing-library/react'; afterEach(cleanup);";

const nodeFiles = (index: number): Record<string, string> => ({
  [`node/${index}.js`]: `import { z } from 'zod';
    export const order = z.object({ id: z.number().min(${index}), items: z.array(z.string()).nonempty() });`,
  [`node/${index}.test.js`]: `import { expect, test } from 'vitest';
    import { order } from './${index}.js';
    test('accepts', () => expect(order.parse({ id: ${index}, items: ['a'] }).items).toEqual(['a']));
    test('refuses', () => expect(order.safeParse({ id: -1, items: [] }).success).toBe(false));`,
});

function makeProject(): string {
  const folder = mkdtempSync(join(tmpdir(), 'zygote-bench-'));
  for (const name of ['node', 'node_modules']) mkdirSync(join(folder, name));
  for (const name of readdirSync(TOOLS)) symlinkSync(join(TOOLS, name), join(folder, 'node_modules', name));
  symlinkSync(root, join(folder, 'node_modules/zygote'));
  for (const name of ['package.json', 'warmup.js']) cpSync(join(EXAMPLE, name), join(folder, name));
  writeFileSync(join(folder, 'example.config.js'), readFileSync(join(EXAMPLE, 'vitest.config.js')));
  writeFileSync(join(folder, 'vitest.config.js'), CONFIG);
  for (let index = 0; index < FILES; index++) {
    cpSync(join(EXAMPLE, 'src'), join(folder, `react/${index}-list`), { recursive: true });
    appendFileSync(join(folder, `react/${index}-list/list.test.jsx`), CLEAN_UP);
    for (const [name, text] of Object.entries(nodeFiles(index))) writeFileSync(join(folder, name), text);
  }
  return folder;
}

function time(folder: string, suite: string, way: string, filter: string[]): number {
  const temporary = mkdtempSync(join(folder, 'tmp-'));
  rmSync(join(folder, 'node_modules/.vite'), { recursive: true, force: true });
  const env = { ...process.env, TMPDIR: temporary, XDG_RUNTIME_DIR: undefined, SUITE: suite, WAY: way };
  const words = [join(TOOLS, 'vitest/vitest.mjs'), 'run', ...filter];
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, words, { cwd: folder, env, encoding: 'utf8' });
  if (status !== 0 || stderr.includes('zygote:')) throw new Error(`${suite} under ${way} failed:\n${stdout}${stderr}`);
  return (performance.now() - start) / 1000;
}

const NAMES: Record<string, string> = {
  zygote: '`zygotePool()`',
  preloaded: 'with `preload` and `warmup`',
  shared: '`isolate: false`, **not isolating**',
};
const OTHERS = { threads: 0, vmThreads: 0, vmForks: 0, shared: 0 };
const SUITES: [title: string, suite: string, filter: string[], targets: Record<string, number>][] = [
  [`jsdom and React, ${FILES} files`, 'react', [], { zygote: 3, preloaded: 6, ...OTHERS }],
  [`\`node\`, ${FILES} files`, 'node', [], { zygote: 2, ...OTHERS }],
  ['jsdom and React, one file', 'react', ['react/0-list/'], { zygote: 1 / 1.2, preloaded: 0 }],
];

export async function* comparePools(): AsyncGenerator<string> {
  const folder = makeProject();
  const rows: string[][] = [];
  try {
    for (const [title, suite, filter, targets] of SUITES) {
      const ways = ['forks', ...Object.keys(targets)];
      const times = await sampleInTurns(
        SAMPLES,
        ways.map((way) => () => time(folder, suite, way, filter)),
      );
      const medians = times.map((samples) => percentile(samples, 50));
      ways.forEach((way, index) => {
        const [ratio = '', met = ''] = verdict((medians[0] as number) / (medians[index] as number), targets[way] ?? 0);
        const cells = [NAMES[way] ?? `\`${way}\``, spread(times[index] as number[], 's'), index > 0 ? ratio : ''];
        rows.push([index === 0 ? title : '', ...cells, targets[way] ? met : '']);
      });
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  yield formatRows(['Suite', 'Pool', 'Whole run', 'Against `forks`', 'Target'], rows);
}
