import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isRunning, scratch, start, until } from '../../helpers/processes.mjs';

const JOB = `const fs = require('fs');
let calls = 0;
class Odd extends Error { name = 'Odd'; }
module.exports = {
  echo: async (...args) => args,
  count: () => [++calls, process.pid],
  fail() { throw Object.assign(new RangeError('too far', { cause: new Odd('inner') }), { code: 'E_FAR', f() {} }); },
  failLater: () => new Promise(() => setImmediate(() => { throw new Error('later'); })),
  failPlain() { throw { plain: true }; },
  exit: () => process.exit(7),
  crash: () => process.kill(process.pid, 'SIGSEGV'),
  never: () => new Promise(() => {}),
  spin() { fs.writeFileSync('pid.tmp', String(process.pid)); fs.renameSync('pid.tmp', 'pid'); for (;;); },
  uncloneable: () => () => {},
  leaveTimer() { setInterval(() => {}, 1e6); return process.pid; },
  async overlap(index) {
    fs.writeFileSync('running-' + index, '');
    await fs.promises.readFile(process.execPath);
    const running = fs.readdirSync('.').filter((name) => name.startsWith('running-')).length;
    fs.rmSync('running-' + index);
    return [index, running];
  },
};`;

async function setUp(options) {
  const cwd = scratch({
    'job.js': JOB,
    'job.mjs': 'await 0; export default (a) => a + 1; export const two = () => 2;',
  });
  const zygote = await start({ cwd, preload: ['./job.js'], ...options });
  const call = (name, args, more) => zygote.call('./job.js', name, args, { cwd, ...more });
  const spinningPid = async () =>
    (await until(() => existsSync(join(cwd, 'pid')))) && Number(readFileSync(join(cwd, 'pid')));
  return { cwd, zygote, call, spinningPid };
}

test('arguments and results are structured clones', async () => {
  const { call } = await setUp();
  const cycle = { name: 'cycle' };
  cycle.self = cycle;
  const args = [
    undefined,
    -0,
    2n ** 70n,
    new Set([new Date(1)]),
    cycle,
    Buffer.from('a'),
    Int16Array.of(-1),
    'é'.repeat(3e6),
  ];
  expect(await call('echo', args)).toEqual(args);
});

test('each call has a fresh process, which ends once it has answered', async () => {
  const { call } = await setUp();
  const [first, second] = [await call('count'), await call('count')];
  expect([first[0], second[0]]).toEqual([1, 1]);
  expect(new Set([first[1], second[1], process.pid]).size).toBe(3);
  const pid = await call('leaveTimer');
  await until(() => !isRunning(pid));
});

test('an ES module with top-level await can be called', async () => {
  const { zygote, cwd } = await setUp();
  expect(await zygote.call('./job.mjs', 'default', [1], { cwd })).toBe(2);
  expect(await zygote.call(join(cwd, 'job.mjs'), 'two')).toBe(2);
});

test("the child's error is rethrown with its class, stack, fields and cause", async () => {
  const { call, cwd } = await setUp();
  const error = await call('fail').catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RangeError);
  expect(error).toMatchObject({ message: 'too far', code: 'E_FAR', cause: { name: 'Odd', message: 'inner' } });
  expect(error.stack).toContain(`${join(cwd, 'job.js')}:7:`);
  await expect(call('failLater')).rejects.toThrow('later');
  await expect(call('failPlain')).rejects.toEqual({ plain: true });
});

test("an ES module's syntax error comes with its file and line", async () => {
  const cwd = scratch({ 'a.mjs': "import './b.mjs';", 'b.mjs': '\nlet let' });
  const error = await (await start()).call('./a.mjs', 'f', [], { cwd }).catch((thrown) => thrown);
  expect(error.stack).toContain('b.mjs:2');
});

test('a call that cannot answer says why', async () => {
  const { call, zygote } = await setUp();
  await expect(call('exit')).rejects.toMatchObject({ code: 'ERR_ZYGOTE_CHILD_EXITED', exitCode: 7 });
  await expect(call('crash')).rejects.toThrow('was killed by SIGSEGV before crash() of ./job.js returned');
  await expect(call('never')).rejects.toThrow('exited with code 0 before never()');
  await expect(call('uncloneable')).rejects.toThrow('the result of uncloneable cannot be sent back');
  await expect(call('echo', [() => {}])).rejects.toThrow('could not be cloned');
  await expect(call('toString')).rejects.toThrow('exports no function "toString". It has: echo, count');
  await expect(zygote.call('./absent.js', 'f')).rejects.toMatchObject({ code: 'MODULE_NOT_FOUND' });
});

test('a timeout ends a call that spins', async () => {
  const { call } = await setUp();
  await expect(call('spin', [], { timeout: 100 })).rejects.toMatchObject({ name: 'TimeoutError', code: 'ETIMEDOUT' });
});

test('an abort kills a running call and takes a waiting one out of the queue', async () => {
  const { call, spinningPid } = await setUp({ concurrency: 1 });
  const controllers = [new AbortController(), new AbortController()];
  const [running, waiting] = controllers.map(({ signal }) => call('spin', [], { signal }).catch((reason) => reason));
  const last = call('echo', ['last']);
  const pid = await spinningPid();
  controllers[1].abort('second');
  expect(await waiting).toBe('second');
  controllers[0].abort('first');
  expect([await running, isRunning(pid), await last]).toEqual(['first', false, ['last']]);
});

test('a burst of calls stays within the concurrency limit, and each gets its own answer', async () => {
  const { call } = await setUp({ concurrency: 2 });
  const results = await Promise.all(Array.from({ length: 12 }, (_, index) => call('overlap', [index])));
  expect(results.map(([index]) => index)).toEqual([...results.keys()]);
  expect(Math.max(...results.map(([, running]) => running))).toBeLessThanOrEqual(2);
});

test('close rejects running, waiting and later calls', async () => {
  const { call, zygote, spinningPid } = await setUp({ concurrency: 1 });
  const outcomes = [call('spin'), call('echo')].map((promise) => promise.catch(({ code }) => code));
  const pid = await spinningPid();
  await zygote.close();
  expect(await Promise.all(outcomes)).toEqual(['ERR_ZYGOTE_CLOSED', 'ERR_ZYGOTE_CLOSED']);
  expect([pid, zygote.pid].filter(isRunning)).toEqual([]);
  await expect(call('echo')).rejects.toThrow('the zygote has been closed');
});

test("a zygote's death is the reason for its calls' failure, and later calls get a new zygote", async () => {
  const { call, zygote, spinningPid } = await setUp();
  const running = call('spin').catch((error) => error);
  const pid = await spinningPid();
  const dead = zygote.pid;
  process.kill(dead, 'SIGKILL');
  const straightAfter = call('echo', [1]).catch(({ code }) => code);
  expect(await running).toMatchObject({
    code: 'ERR_ZYGOTE_LOST',
    message: expect.stringContaining('killed by SIGKILL'),
  });
  // A pooled child may have begun it before the kernel had ended them all.
  expect([[1], 'ERR_ZYGOTE_LOST']).toContainEqual(await straightAfter);
  expect(await call('echo', [2])).toEqual([2]);
  expect([zygote.pid === dead, zygote.stats().restarts]).toEqual([false, 1]);
  await until(() => !isRunning(pid));
});
