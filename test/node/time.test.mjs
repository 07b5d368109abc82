import { describe, expect, test } from 'vitest';
import { expectAsNode } from '../helpers/oracle.mjs';
import { runtimePath, scratch, start } from '../helpers/processes.mjs';
import { project } from '../helpers/project.mjs';

const READ = `exports.read = () => ({ now: performance.now(), uptime: process.uptime(), elu: performance.eventLoopUtilization() });`;

test.for([
  { name: 'a preload', options: { preload: ['./clock.js'] } },
  { name: 'a preload without a pool', options: { preload: ['./clock.js'], pool: false } },
  { name: 'a lazy preload', options: { preload: ['./clock.js'], lazyPreload: true } },
  { name: '--require', options: { execArgv: ['--require', './clock.js'] } },
])('no clock reads less than $name has seen', async ({ options }) => {
  const cwd = scratch({
    'clock.js': `${READ}
      let seen;
      const look = () => { seen = exports.read(); };
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
      look();
      setInterval(look, 1).unref();
      require(${JSON.stringify(runtimePath)}).beforeFork(look);
      exports.compare = () => [seen, exports.read(), performance.eventLoopUtilization(seen.elu)];`,
  });
  const zygote = await start({ cwd, backend: 'fork', log: 'error', ...options });
  await zygote.preload();
  const [before, after, since] = await zygote.call('./clock.js', 'compare', [], { cwd });
  expect(before.now).toBeGreaterThan(200);
  expect(after.now).toBeGreaterThanOrEqual(before.now);
  expect(after.uptime).toBeGreaterThanOrEqual(before.uptime);
  expect(Math.min(since.idle, since.active)).toBeGreaterThanOrEqual(0);
});

test("Node's timings agree with each other, and leave out the time for which the zygote has waited", async () => {
  const cwd = scratch({
    'slow.js': 'module.exports = () => new Promise((resolve) => setTimeout(resolve, 100));',
    'job.js': `const { Worker } = require('worker_threads'), { once } = require('events');
      exports.look = async () => {
        const start = performance.now();
        const collected = new Promise((resolve) => new PerformanceObserver(resolve).observe({ type: 'gc' }));
        for (let i = 0; i < 200; i++) Array(50000).fill(i);
        const timer = setTimeout(() => {}, 60000), [gc] = (await collected).getEntries();
        const worker = new Worker("require('worker_threads').parentPort.postMessage(performance.timeOrigin + performance.now())", { eval: true });
        const [inWorker] = await once(worker, 'message');
        const [wallBefore, wall, wallAfter] = [Date.now(), performance.timeOrigin + performance.now(), Date.now()];
        return { start, gc: gc.startTime, inWorker, wallBefore, wall, wallAfter, origin: performance.timeOrigin,
          elu: performance.eventLoopUtilization(), timing: performance.nodeTiming.toJSON(), uptime: process.uptime() * 1000, end: performance.now() };
      };`,
  });
  const launched = performance.now();
  const zygote = await start({ cwd, backend: 'fork', warmup: './slow.js' });
  const startUp = performance.now() - launched;
  await new Promise((resolve) => setTimeout(resolve, startUp));
  const asked = performance.now();
  const seen = await zygote.call('./job.js', 'look', [], { cwd });
  const { nodeStart, v8Start, environment, bootstrapComplete, loopStart } = seen.timing;
  const isRising = (...values) => expect(values).toEqual(values.toSorted((a, b) => a - b));
  isRising(99, seen.start, seen.gc, seen.uptime, seen.end + 5);
  isRising(seen.end, startUp + performance.now() - asked);
  isRising(0, nodeStart, v8Start, environment, bootstrapComplete, loopStart, seen.start);
  isRising(seen.wallBefore - 5, seen.wall, seen.wallAfter + 5);
  isRising(seen.origin + seen.start, seen.inWorker, seen.wall);
  isRising(0, seen.elu.idle, seen.elu.idle + seen.elu.active, seen.end - loopStart);
});

const TOP_LEVEL = `const hooks = require('async_hooks'), { writeSync } = require('fs');
  const say = (...words) => writeSync(1, JSON.stringify(words) + '\\n');
  const names = new Map([[0, 'none'], [1, 'top']]), nameOf = (id) => names.get(id) ?? 'stranger';
  say(hooks.executionAsyncId(), hooks.triggerAsyncId(), hooks.executionAsyncResource(), process.getActiveResourcesInfo());
  say(performance.nodeTiming.loopStart, performance.eventLoopUtilization(), process._getActiveRequests());
  const event = (name) => (id) => say(name, nameOf(id));
  hooks.createHook({
    init(id, type, trigger) { names.set(id, type + names.size); say('init', nameOf(id), nameOf(trigger)); },
    before: event('before'), after: event('after'), promiseResolve: event('resolve'),
    destroy(id) { if (!names.has(id)) say('destroy of a stranger'); },
  }).enable();
  process.on('exit', () => say('exit', hooks.executionAsyncId(), process.getActiveResourcesInfo()));`;
const LATER = `process.nextTick(() => Promise.resolve().then(() => setImmediate(() => say(performance.nodeTiming.loopStart > 0))));`;

const SCRIPTS = {
  'plain.js': TOP_LEVEL + LATER,
  'throws.js': `${TOP_LEVEL} process.on('uncaughtException', () => say(hooks.executionAsyncId())); throw 1;`,
  'exits.js': `${TOP_LEVEL} process.exit();`,
};

describe('a script looks to async_hooks as under Node', () => {
  test.for(Object.keys(SCRIPTS))('%s', async (script) => {
    const { stdout } = await expectAsNode(await start({ backend: 'fork', pool: 1 }), scratch(SCRIPTS), script);
    expect(stdout).toMatch(/^\[1,0,\{\},\[\]\]\n/);
  });

  test('under zygote run, also in a long run', async () => {
    const { compare } = project({ 'long.js': `${TOP_LEVEL} setTimeout(() => {}, 2100);` });
    expect((await compare(['long.js'])).stdout).not.toContain('stranger');
  });
});

test('a call has no active resource but its own', async () => {
  const cwd = scratch({ 'job.js': 'exports.list = () => process.getActiveResourcesInfo();' });
  expect(await (await start({ backend: 'fork' })).call('./job.js', 'list', [], { cwd })).toEqual([]);
});
