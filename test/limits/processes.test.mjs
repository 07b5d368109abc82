// RLIMIT_NPROC counts a user's threads and does not bind root, so each zygote here has a uid to itself.
import { chmodSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { expectCalm, limit } from '../helpers/limits.mjs';
import { allPids } from '../helpers/proc.mjs';
import { api, childrenOf, copyNode, packagePath, root, scratch, statusOf, until } from '../helpers/processes.mjs';
import { dial, launch, needsRoot, poolOf, READY } from '../helpers/wire.mjs';

const files = {
  'job.js': 'exports.one = () => 1;',
  'hook.js': "require('./dist/runtime.js').beforeFork(() => {});",
  list: './hook.js',
};

let nextUid = 1_000_000_000 + 100 * process.pid;

const threadsOf = (uid) =>
  allPids()
    .filter((pid) => Number.parseInt(statusOf(pid, 'Uid'), 10) === uid)
    .reduce((sum, pid) => sum + Number(statusOf(pid, 'Threads') ?? 0), 0);

async function serveAsNobody(context, args) {
  needsRoot(context);
  const uid = nextUid++;
  expect(threadsOf(uid)).toBe(0);
  const cwd = scratch(files);
  chmodSync(cwd, 0o777);
  // The clone and its Node may lie where only root can go.
  for (const part of ['dist', 'node_modules/@koromix', 'node_modules/fastest-levenshtein'])
    cpSync(join(root, part), join(cwd, part), { recursive: true });
  const options = { cwd, uid, gid: uid, env: { TMPDIR: cwd }, endSignal: 'SIGINT' };
  const server = launch(copyNode(cwd), ['dist/cli.js', 'serve', '--socket-dir', 's', ...args], options);
  await server.logged(READY);
  const socket = join(cwd, 's/zygote');
  // Such a zygote serves only its own user, and root when that asks for the same identity.
  const identity = { uid, gid: uid };
  const zygote = await api.connect(socket, { uid });
  onTestFinished(() => zygote.close());
  return Object.assign(server, {
    call: () => zygote.call('./job.js', 'one', [], { cwd, ...identity }),
    fork: async () =>
      (await dial(socket)).fork(['--runtime-args', `--setuid=${uid}`, `--setgid=${uid}`, 'zygote.Empty']),
    leaveRoomFor: (threads) => limit(server.pid, 'nproc', threadsOf(uid) + threads),
  });
}

const NO_ROOM = { code: 'EAGAIN', message: expect.stringContaining('limit on processes') };

test('a direct fork that fails is EAGAIN for the API and -1 on the wire', async (context) => {
  const server = await serveAsNobody(context, ['--pool', '0']);
  const lift = server.leaveRoomFor(0);
  await expect(server.call()).rejects.toMatchObject(NO_ROOM);
  expect((await server.fork()).pid).toBe(-1);
  await expectCalm(server.pid);
  lift();
  expect(await server.call()).toBe(1);
});

test('a pool that cannot fork says so once, lets no client wait, and is refilled later', async (context) => {
  const server = await serveAsNobody(context, ['--pool', '2']);
  const idle = await poolOf(server.pid, 2);
  const lift = limit(server.pid, 'nproc', 1);
  for (const pid of idle) process.kill(pid, 'SIGKILL');
  await server.logged(/Failed to fork a USAP.*EAGAIN/);
  await expect(server.call()).rejects.toMatchObject(NO_ROOM);
  await expectCalm(server.pid);
  expect(server.log.match(/Failed to fork a USAP/g)).toHaveLength(1);
  lift();
  await poolOf(server.pid, 2);
  expect(await server.call()).toBe(1);
});

// Node aborts when it cannot start the first of V8's threads, and waits for ever for any other.
test.for([1, 2])('a child with room for %i of its threads fails, and the next is not forked', async (room, context) => {
  const server = await serveAsNobody(context, ['--pool', '0']);
  const lift = server.leaveRoomFor(room);
  await expect(server.call()).rejects.toMatchObject({
    code: 'ERR_ZYGOTE_CHILD_EXITED',
    message: expect.stringMatching(/before it could start the job.*threads/),
  });
  await expect(server.call()).rejects.toMatchObject(NO_ROOM);
  expect(childrenOf(server.pid)).toEqual([]);
  lift();
  expect(await server.call()).toBe(1);
});

test('pooled children that die for want of threads are not forked again and again', async (context) => {
  const server = await serveAsNobody(context, ['--pool', '1']);
  const [idle] = await poolOf(server.pid, 1);
  const lift = server.leaveRoomFor(1 - Number(statusOf(idle, 'Threads')));
  process.kill(idle, 'SIGKILL');
  await server.logged(/Failed to fork a USAP.*EAGAIN/);
  await expectCalm(server.pid);
  await until(() => childrenOf(server.pid).length === 0);
  lift();
  await poolOf(server.pid, 1);
});

test.for([0, 1])('a zygote with room for %i of its own threads survives a beforeFork hook', async (room, context) => {
  const server = await serveAsNobody(context, ['--pool', '0', '--preload', 'list']);
  const lift = server.leaveRoomFor(room);
  await expect(server.call()).rejects.toMatchObject(NO_ROOM);
  lift();
  expect(await server.call()).toBe(1);
});

test('a job of the spawn backend whose Node cannot be started is EAGAIN, and an abort of it harms nobody', async (context) => {
  needsRoot(context);
  const program = `require(${JSON.stringify(packagePath)}).startZygote({ backend: 'spawn', pool: false }).then(async (zygote) => {
    process.setgid(${nextUid});
    process.setuid(${nextUid++});
    const attempt = (method, ...args) => zygote[method]('./job.js', ...args).catch((error) => console.error(error.code));
    console.error('ready');
    await require('events').once(process.stdin, 'data');
    await attempt('call', 'one');
    await attempt('fork');
    await Promise.all([attempt('call', 'one'), attempt('fork'), zygote.close()]);
    process.exit();
  });`;
  // In a group of its own, which is what a signal for the pid 0 of a failed spawn would hit.
  const client = launch(process.execPath, ['-e', program], { detached: true, stdio: ['pipe', 'ignore', 'pipe'] });
  await client.logged('ready');
  limit(client.pid, 'nproc', 1);
  client.child.stdin.write('go');
  expect(await client.exited).toEqual({ code: 0, signal: null });
  expect(client.log).toBe('ready\nEAGAIN\nEAGAIN\nERR_ZYGOTE_CLOSED\nERR_ZYGOTE_CLOSED\n');
});
