import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { expectCalm, limit, limitDescriptors } from '../helpers/limits.mjs';
import {
  api,
  childrenOf,
  descriptorsOf,
  packagePath,
  runtimePath,
  scratch,
  statusOf,
  until,
} from '../helpers/processes.mjs';
import { dial, launch, poolOf, serve } from '../helpers/wire.mjs';

const files = { 'job.js': 'exports.one = () => 1;', 'stay.js': 'setInterval(() => {}, 1e6);' };

async function connected(args, more = {}) {
  const server = await serve(args, { ...files, ...more });
  const zygote = await api.connect(server.socket);
  onTestFinished(() => zygote.close());
  return { server, zygote, call: () => zygote.call('./job.js', 'one', [], { cwd: server.folder }) };
}

test('a zygote without descriptors says so once, lets clients wait, and serves them later', async () => {
  const server = await serve(['--pool', '0']);
  const lift = limitDescriptors(server.pid, 0);
  const reply = (await dial(server.socket)).askText(['--get-pid']);
  await server.logged('cannot accept a connection');
  await expectCalm(server.pid);
  expect(server.log.match(/cannot accept a connection.*descriptors/g)).toHaveLength(1);
  lift();
  expect(await reply).toBe(String(server.pid));
});

test('a request that finds no room for its descriptors is told so', async () => {
  const server = await serve(['--pool', '0']);
  const client = await dial(server.socket);
  await client.askText(['--get-pid']);
  const request = ['--runtime-args', '--extension={}', 'zygote.Empty'];
  const lift = limitDescriptors(server.pid, 2);
  expect(await client.send(request).readEvent()).toEqual({
    code: 'EMFILE',
    error: expect.stringContaining('too many open files'),
  });
  lift();
  expect(await (await dial(server.socket)).send(request).readEvent()).toHaveProperty('pid');
});

test('when running jobs hold all descriptors, none is lost, and further ones start as those end', async () => {
  const { server, zygote } = await connected([]);
  await poolOf(server.pid, 4);
  limitDescriptors(server.pid, 24);
  const started = [];
  const forks = Array.from({ length: 40 }, () => zygote.fork('./stay.js', [], { cwd: server.folder }));
  for (const fork of forks) fork.then((child) => started.push(child), Object);
  await server.logged('cannot accept a connection');
  await until(() => started.length >= childrenOf(server.pid).length);
  await expectCalm(server.pid);
  expect(started.length).toBeLessThan(40);
  const ends = forks.map((fork) => fork.then((child) => child.kill() && child.exited));
  expect(await Promise.all(ends)).toEqual(Array(40).fill({ code: null, signal: 'SIGTERM' }));
});

test('a pool that cannot be refilled says so once, and is refilled later', async () => {
  const { server, call } = await connected(['--pool', '1']);
  const [idle] = await poolOf(server.pid, 1);
  const lift = limitDescriptors(server.pid, 0);
  process.kill(idle, 'SIGKILL');
  await server.logged('Failed to fork a USAP');
  await expectCalm(server.pid);
  expect(server.log.match(/Failed to fork a USAP.*descriptors/g)).toHaveLength(1);
  lift();
  await poolOf(server.pid, 1);
  expect(await call()).toBe(1);
});

test('a pooled child whose client the zygote has no room for is killed, and the log says why', async () => {
  const { server, zygote, call } = await connected(['--pool', '1']);
  await poolOf(server.pid, 1);
  await call();
  const [idle] = await poolOf(server.pid, 1);
  await until(() => childrenOf(server.pid).length === 1);
  const lift = limitDescriptors(server.pid, 0);
  const exited = zygote.fork('./stay.js', [], { cwd: server.folder }).then((child) => child.exited);
  await expect(exited).rejects.toMatchObject({ code: 'ERR_ZYGOTE_LOST' });
  await server.logged(`Out of descriptors. Killing process ${idle}`);
  lift();
  expect(await call()).toBe(1);
});

test("a zygote that lacks the descriptors for V8's threads survives a beforeFork hook", async () => {
  const hook = `require(${JSON.stringify(runtimePath)}).beforeFork(() => {});`;
  const server = await serve(['--pool', '0', '--preload', 'list'], { list: './hook.js', 'hook.js': hook });
  const client = await dial(server.socket);
  await client.askText(['--get-pid']);
  // Enough for the child's stdio.
  const lift = limitDescriptors(server.pid, 5);
  expect((await client.fork(['--runtime-args', 'zygote.Empty'])).pid).toBe(-1);
  await server.logged('EMFILE');
  lift();
  expect((await client.fork(['--runtime-args', 'zygote.Empty'])).pid).toBeGreaterThan(0);
});

const PROGRAM = `const { startZygote } = require(${JSON.stringify(packagePath)});
const options = { backend: process.argv[1], pool: Number(process.argv[2]) };
startZygote(options).then((zygote) => {
  const actions = {
    call: () => zygote.call('./job.js', 'one'),
    fork: async () => (await (await zygote.fork('./job.js', { stdio: 'pipe' })).exited).code,
    idle: async () => zygote.stats().idle,
    start: async () => (await startZygote(options)).close().then(() => 2),
  };
  process.on('message', (name) =>
    actions[name]().then((value) => process.send({ value }), ({ code, message }) => process.send({ code, message })));
  process.send('ready');
});`;

async function startClient(backend, pool) {
  const stdio = ['ignore', 'ignore', 'pipe', 'ipc'];
  const client = launch(process.execPath, ['-e', PROGRAM, backend, pool], { cwd: scratch(files), stdio });
  const { pid, child } = client;
  const died = client.exited.then(() => [{ died: client.log }]);
  const next = async () => (await Promise.race([once(child, 'message'), died]))[0];
  await next();
  return { pid, ask: (action) => child.send(action) && next() };
}

const RESULTS = { call: 1, fork: 0, start: 2 };

test.for(['fork', 'spawn'].flatMap((backend) => Object.keys(RESULTS).map((action) => [backend, action])))(
  'a client of the %s backend that runs out of descriptors at any step of a %s gets EMFILE, and leaks none',
  async ([backend, action]) => {
    const client = await startClient(backend, 0);
    const before = descriptorsOf(client.pid).size;
    let spare = 0;
    for (; spare < 40; spare++) {
      await expect.poll(() => descriptorsOf(client.pid).size, { timeout: 10_000 }).toBeLessThanOrEqual(before);
      const lift = limitDescriptors(client.pid, spare);
      const result = await client.ask(action);
      if (spare === 0) await expectCalm(client.pid);
      lift();
      if ('value' in result) break;
      expect(result, `with ${spare} to spare`).toEqual({ code: 'EMFILE', message: expect.stringContaining('EMFILE') });
    }
    expect(spare).toBeGreaterThan(0);
    expect(await client.ask(action)).toEqual({ value: RESULTS[action] });
  },
);

test('the pool of the spawn backend outlasts a want of descriptors, and is refilled later', async () => {
  const client = await startClient('spawn', 1);
  const lift = limit(client.pid, 'nofile', 3);
  process.kill(
    childrenOf(client.pid).find((pid) => statusOf(pid, 'Name') !== 'sh'),
    'SIGKILL',
  );
  await until(async () => (await client.ask('idle')).value === 0);
  await expectCalm(client.pid);
  expect(await client.ask('call')).toMatchObject({ code: 'EMFILE' });
  lift();
  await until(async () => (await client.ask('idle')).value === 1);
});
