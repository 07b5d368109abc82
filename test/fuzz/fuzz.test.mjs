import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../helpers/processes.mjs';
import { fuzz, pathOf, TARGETS } from './supervise.mjs';

const COUNT = 2000;
/** Fewer than each reaches, but more than it would if its inputs stopped at the first check. */
const LEAST_ERRORS = {
  ...{ apexes: 4, archives: 10, 'art-profiles': 4, binder: 8, 'class-lists': 8, dex: 35, outcomes: 4 },
  ...{ profiles: 8, properties: 7, rc: 18, requests: 22 },
};

test.each(TARGETS)('%s: seeded inputs get deep, and find nothing', async (name) => {
  const { figures, findings } = await fuzz(pathOf(name), { seed: 1, count: COUNT });
  expect(findings).toEqual([]);
  expect(figures.inputs).toBe(COUNT);
  expect(figures.accepted).toBeGreaterThan(COUNT / 10);
  expect(figures.errors.length).toBeGreaterThanOrEqual(LEAST_ERRORS[name]);
});

/** The first seed whose first number is below 0.01. */
const FAULTY_SEED = 4;

test.each([
  ['TypeError', 'null.field', {}],
  ['hang', 'for (;;);', { hangMs: 1000 }],
  ['crash', "process.kill(process.pid, 'SIGKILL')", {}],
  ['slow', 'for (const start = process.cpuUsage(); process.cpuUsage(start).user < 150_000; );', { slowMs: 100 }],
  ['memory', 'Buffer.alloc(150 << 20, 1)', { peakMb: 150 }],
])('a finding has its seed: %s', async (kind, fault, limits) => {
  const folder = scratch({ 'target.mjs': `export function run(random) { if (random() < 0.01) { ${fault} } }` });
  const { findings } = await fuzz(join(folder, 'target.mjs'), { seed: FAULTY_SEED - 3, count: 5, limits });
  expect(findings).toContainEqual({ seed: FAULTY_SEED, message: expect.stringMatching(`^${kind}: `) });
});

test('memory that stays held is reported', async () => {
  const folder = scratch({ 'target.mjs': 'const held = [];\nexport const run = () => held.push(Buffer.alloc(1e5));' });
  const { findings } = await fuzz(join(folder, 'target.mjs'), { seed: 1, count: 500 });
  expect(findings).toEqual([{ seed: 1, count: 500, message: expect.stringMatching(/^leak: /) }]);
});
