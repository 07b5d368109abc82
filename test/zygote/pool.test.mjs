import { expect, test } from 'vitest';
import {
  api,
  descriptorsOf,
  isRunning,
  run,
  runtimePath,
  scratch,
  start,
  statusOf,
  until,
} from '../helpers/processes.mjs';
import { dial, frame, idleUsaps, poolOf, reporter, reportOf, serve } from '../helpers/wire.mjs';

const files = { 'a/B.js': reporter(runtimePath) };
const REQUEST = ['--runtime-args', 'a.B'];

test('the pool socket answers with four bytes from a child that was there before, and closes', async () => {
  const server = await serve(['--pool', '3'], files);
  const idle = await poolOf(server.pid, 3);
  const reply = await (await dial(server.pool)).send(REQUEST).readToEnd();
  expect(reply).toHaveLength(4);
  expect(idle).toContain(reply.readInt32BE());
  expect((await reportOf(server, reply.readInt32BE())).request.pooled).toBe(true);
  expect(server.log).toContain('Filled the USAP pool. New USAPs: 3');
});

test('the pool is filled up once the threshold is reached', async () => {
  const server = await serve(['--pool', '5', '--pool-threshold', '3'], files);
  const first = await poolOf(server.pid, 5);
  for (let taken = 0; taken < 3; taken++) {
    const pid = await (await dial(server.pool)).askInt(REQUEST);
    await server.logged(`Process ${pid} exited`);
    if (taken < 2) expect(first).toEqual(expect.arrayContaining(await poolOf(server.pid, 4 - taken)));
  }
  await server.logged('Filled the USAP pool. New USAPs: 3');
  await poolOf(server.pid, 5);
});

test('below its minimum the pool is refilled, though the threshold is not reached', async () => {
  const server = await serve(['--pool', '4', '--pool-min', '4', '--pool-threshold', '4'], files);
  await poolOf(server.pid, 4);
  await reportOf(server, await (await dial(server.pool)).askInt([...REQUEST, 'stay']));
  expect(await poolOf(server.pid, 4)).toHaveLength(4);
});

test('a client switches the pool off and on, and the pool socket works in both states', async () => {
  const server = await serve(['--pool', '2'], files);
  const idle = await poolOf(server.pid, 2);
  const client = await dial(server.socket);
  expect(await client.askInt(['--usap-pool-enabled=false'])).toBe(0);
  await until(() => !idle.some(isRunning));
  const direct = await (await dial(server.pool)).send(REQUEST).readToEnd();
  expect((await reportOf(server, direct.readInt32BE())).request.pooled).toBe(false);
  expect(direct).toHaveLength(4);
  expect(await client.askInt(['--usap-pool-enabled=TRUE'])).toBe(0);
  await poolOf(server.pid, 2);
  expect(server.log).toMatch(/status change: DISABLED[\s\S]*status change: ENABLED/);
});

test('a setting reaches the very next pooled child', async () => {
  const server = await serve([], files);
  const client = await dial(server.socket);
  for (let rate = 1; rate <= 8; rate++) {
    await client.askInt([`--hidden-api-log-sampling-rate=${rate}`]);
    const pid = await (await dial(server.pool)).askInt(REQUEST);
    expect((await reportOf(server, pid)).request.hiddenApiLogSamplingRate).toBe(rate);
  }
});

test('a setting reaches a request whose connection an idle child had accepted before', async () => {
  const server = await serve(['--pool', '1'], files);
  const [usap] = await poolOf(server.pid, 1);
  const before = descriptorsOf(usap).size;
  let early;
  // It holds a silent connection only for a moment.
  do {
    process.kill(usap, 'SIGCONT');
    early = await dial(server.pool);
    await poolOf(server.pid, 1);
    process.kill(usap, 'SIGSTOP');
    await until(() => statusOf(usap, 'State').startsWith('T'));
  } while (descriptorsOf(usap).size !== before + 1);
  await (await dial(server.socket)).askInt(['--hidden-api-log-sampling-rate=7']);
  const pid = early.askInt(REQUEST);
  process.kill(usap, 'SIGCONT');
  expect((await reportOf(server, await pid)).request.hiddenApiLogSamplingRate).toBe(7);
});

test('a command that a USAP may not serve costs the connection, and no child', async () => {
  const server = await serve(['--pool', '2'], files);
  const idle = await poolOf(server.pid, 2);
  for (const args of [['--get-pid'], ['--preload-default'], ['--invoke-with', 'env', ...REQUEST]]) {
    expect(await (await dial(server.pool)).send(args).readToEnd()).toHaveLength(0);
    await server.logged(`Invalid command to USAP: ${args[0]}`);
  }
  expect(idleUsaps(server.pid)).toEqual(idle);
});

test('silent and half-sent connections use up no idle child, and are served when they go on', async () => {
  const server = await serve(['--pool', '1'], files);
  await poolOf(server.pid, 1);
  const slow = await Promise.all(Array.from({ length: 6 }, () => dial(server.pool)));
  slow[0].socket.write(frame(REQUEST).slice(0, 5));
  await reportOf(server, await (await dial(server.pool)).askInt(REQUEST));
  slow[0].socket.write(frame(REQUEST).slice(5));
  await reportOf(server, (await slow[0].read(4)).readInt32BE());
  expect((await reportOf(server, await slow[1].askInt(REQUEST))).args).toEqual([]);
});

test('idle children that are killed are replaced, and requests go on meanwhile', async () => {
  const server = await serve(['--pool', '3'], files);
  const idle = await poolOf(server.pid, 3);
  for (const pid of idle) process.kill(pid, 'SIGKILL');
  await until(() => !idle.some(isRunning));
  await reportOf(server, await (await dial(server.pool)).askInt(REQUEST));
  expect((await poolOf(server.pid, 3)).filter((pid) => idle.includes(pid))).toEqual([]);
});

test('the client uses the pool first, and a burst beyond it is forked directly', async () => {
  const cwd = scratch({ 'pid.js': 'console.log(process.pid);' });
  const zygote = await start({ pool: 2 });
  await poolOf(zygote.pid, 2);
  const results = await Promise.all(Array.from({ length: 30 }, () => run(zygote, './pid.js', [], { cwd })));
  for (const { stdout, pid, code } of results) expect([stdout, code]).toEqual([`${pid}\n`, 0]);
  expect(new Set(results.map(({ pid }) => pid)).size).toBe(30);
  expect(new Set(results.map(({ pooled }) => pooled))).toEqual(new Set([true, false]));
});

test('wrong limits are named', async () => {
  await expect(api.startZygote({ pool: 101 })).rejects.toThrow('pool max must be an integer from 0 to 100, but is 101');
  await expect(api.startZygote({ pool: { min: 3, max: 2 } })).rejects.toThrow(
    'pool min must be an integer from 1 to 2',
  );
});

test("however many children a zygote has had, each starts with room to allocate and with V8's optimizer", async () => {
  const cwd = scratch({
    'job.js': `const v8 = require('v8');
      exports.young = () => v8.getHeapSpaceStatistics().find((space) => space.space_name === 'new_space').space_used_size;
      exports.state = () => {
        const add = (a) => a + 1;
        eval('%PrepareFunctionForOptimization(add); add(1); %OptimizeFunctionOnNextCall(add); add(2)');
        return [eval('%ActiveTierIsTurbofan(add)'), require('vm').runInNewContext('typeof gc')];
      };`,
  });
  const zygote = await start({ cwd, execArgv: ['--allow-natives-syntax'] });
  const call = (name) => zygote.call('./job.js', name, [], { cwd });
  const used = await Promise.all(Array.from({ length: 500 }, () => call('young')));
  expect(Math.max(...used)).toBeLessThan(2 * 2 ** 20);
  expect(await call('state')).toEqual([true, 'undefined']);
});

test('what V8 has queued for its threads is done in the zygote, and not again in every child', async () => {
  const cwd = scratch({
    'job.js': `const fs = require('fs');
      const faultsOf = (thread) => Number(fs.readFileSync('/proc/self/task/' + thread + '/stat', 'utf8').split(') ')[1].split(' ')[7]);
      exports.faults = () => Math.max(...fs.readdirSync('/proc/self/task').filter((id) => id != process.pid).map(faultsOf));`,
  });
  // Without these compilers, such a child has no work of its own for the threads.
  const zygote = await start({ cwd, execArgv: ['--v8-pool-size=1', '--no-sparkplug', '--no-maglev'] });
  const faults = await Promise.all(Array.from({ length: 500 }, () => zygote.call('./job.js', 'faults', [], { cwd })));
  expect(faults.filter((count) => count > 30).length).toBeLessThan(faults.length / 10);
});
