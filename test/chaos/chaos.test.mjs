import { expect, test } from 'vitest';
import { audit } from './audit.mjs';
import { runChaos } from './chaos.mjs';

test.each([0, 2])(
  'with %i copies, each request gets its answer or a clear error under kills, and nothing leaks',
  async (copies) => {
    const signal = AbortSignal.timeout(100_000);
    const { tally, kills, problems } = await runChaos({ count: 600, clients: 8, seed: 1, copies, signal });
    expect(problems).toEqual([]);
    expect(Math.min(...Object.values(kills))).toBeGreaterThan(0);
    expect(tally.answered).toBeGreaterThan(400);
  },
  120_000,
);

const own = { answer: { pid: 70, ids: ['1', '1'] } };

test.each([
  ['ran 2 times', own, '1 70\n1 71\n'],
  ['ran 2 times', { isAbandoned: true }, '1 70\n1 71\n'],
  ['ran in no process', own, ''],
  ['ran in 71', own, '1 71\n'],
  ['but got the answer', { answer: { pid: 70, ids: ['1', '2'] } }, '1 70\n'],
  ['failed with EPIPE', { error: { code: 'EPIPE' } }, ''],
  ['failed with ETIMEDOUT', { error: { code: 'ETIMEDOUT' } }, ''],
  ['failed with exited', { error: { code: 'exited', signal: 'SIGSEGV' } }, ''],
  ['only 0 children were killed', { error: { code: 'exited', signal: 'SIGKILL' } }, ''],
])('the audit finds a request that %s', (problem, outcome, runs) => {
  const { problems } = audit([{ id: '1', kind: 'call', ...outcome }], runs, { children: 0, pooled: 0 });
  expect(problems).toEqual([expect.stringContaining(problem)]);
});
