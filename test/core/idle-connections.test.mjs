import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectCalm, limitDescriptors } from '../helpers/limits.mjs';
import { descriptorsOf, isRunning } from '../helpers/proc.mjs';
import { until } from '../helpers/processes.mjs';
import { dial, serve } from '../helpers/wire.mjs';

const CROWD = 60;
const STAY = ['--runtime-args', '--extension={}', './stay.js'];
const files = { 'stay.js': 'setInterval(() => {}, 1e6);' };

/** What the process's epoll sets watch among its sockets, by inode. */
function parkedIn(pid) {
  const open = descriptorsOf(pid);
  const sets = [...open.keys()].filter((fd) => open.get(fd).includes('eventpoll'));
  const members = sets.flatMap((fd) => [
    ...readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8').matchAll(/tfd:.* ino:(\w+)/g),
  ]);
  const sockets = new Set(open.values());
  return members.map(([, inode]) => `socket:[${Number.parseInt(inode, 16)}]`).filter((name) => sockets.has(name));
}

const countSets = (pid) => [...descriptorsOf(pid).values()].filter((name) => name.includes('eventpoll')).length;

async function dialCrowd(server) {
  const crowd = [];
  while (crowd.length < CROWD) crowd.push(await dial(server.socket));
  return crowd;
}

async function turnLoop(client) {
  for (let round = 0; round < 100; round++) await client.askText(['--get-pid']);
}

async function crowded(server) {
  const [crowd, busy] = [await dialCrowd(server), await dial(server.socket)];
  await turnLoop(busy);
  // Or it might be parked in its turn.
  busy.socket.destroy();
  return crowd;
}

test('silent connections are parked, are served when they speak, and leave nothing behind', async () => {
  const server = await serve(['--pool', '0']);
  const sets = countSets(server.pid);
  const crowd = await crowded(server);
  expect(parkedIn(server.pid).length).toBe(CROWD);
  const [speaking, leaving] = [crowd.slice(0, CROWD / 2), crowd.slice(CROWD / 2)];
  const pids = await Promise.all(speaking.map((client) => client.askText(['--get-pid'])));
  expect(pids).toEqual(speaking.map(() => String(server.pid)));
  for (const { socket } of [...speaking, ...leaving]) socket.destroy();
  await until(() => countSets(server.pid) === sets);
});

test('a parked connection gets its exit status, and closing one kills its child', async () => {
  const server = await serve(['--pool', '0'], files);
  const [told, closing] = [await dial(server.socket), await dial(server.socket)];
  const [first, second] = [await told.send(STAY).readEvent(), await closing.send(STAY).readEvent()];
  await crowded(server);
  process.kill(first.pid, 'SIGKILL');
  expect(await told.readEvent()).toEqual({ status: 9 });
  closing.socket.destroy();
  await until(() => !isRunning(second.pid));
  await expectCalm(server.pid);
});

test('a child holds neither the epoll set nor what is parked in it', async () => {
  const server = await serve(['--pool', '0'], files);
  const start = async () => (await (await dial(server.socket)).send(STAY).readEvent()).pid;
  const before = await start();
  await crowded(server);
  const after = await start();
  const parked = parkedIn(server.pid);
  expect(parked).not.toEqual([]);
  expect([...descriptorsOf(after).values()].filter((name) => parked.includes(name))).toEqual([]);
  expect(countSets(after)).toBe(countSets(before));
});

test('with no descriptor left for an epoll set, silent connections are still served', async () => {
  const server = await serve(['--pool', '0']);
  const few = [];
  while (few.length < 20) few.push(await dial(server.socket));
  await few.at(-1).askText(['--get-pid']);
  limitDescriptors(server.pid, 0);
  await turnLoop(few.at(-1));
  expect(parkedIn(server.pid)).toEqual([]);
  expect(await few[0].askText(['--get-pid'])).toBe(String(server.pid));
});
