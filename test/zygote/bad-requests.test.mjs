import { expect, test } from 'vitest';
import { api, childrenOf, cli, descriptorsOf, scratch, until } from '../helpers/processes.mjs';
import { randomText, seededRandom } from '../helpers/random.mjs';
import { dial, frame, launch, READY, serve } from '../helpers/wire.mjs';

const answers = async (client, pid) => expect(await client.askText(['--get-pid'])).toBe(String(pid));

const FEW_DESCRIPTORS = ['-c', 'ulimit -n 64 && exec "$@"', 'sh'];
const BAD = [
  ['x\n', 'non-int at argc'],
  ['-5\n', 'negative argc'],
  ['1025\n', 'Max arg count exceeded'],
  ['0\n', 'Missing --runtime-args'],
  ['1\na\0b\n', 'Embedded nulls'],
  ['3\n--runtime-args\n', 'Truncated request'],
  [`1\n${'x'.repeat(9 << 20)}`, 'Request too long'],
  [frame(['--runtime-args', '--setuid=x', 'a.B']), 'For input string: "x"'],
  [frame(['--runtime-args', '--setuid=-1', 'a.B']), '-1 is not a uid or gid'],
  [frame(['--runtime-args', '--capabilities=1', 'a.B']), 'Client may not specify capabilities'],
  [frame(['--preload-package', 'a', 'b', 'c', 'd']), 'package'],
  [frame(['--signal=9']), '--signal='],
];

test.each(['socket', 'pool'])('a bad request on the %s is closed without a reply, and leaks nothing', async (name) => {
  const server = await serve();
  const bystander = await dial(server.socket);
  await answers(bystander, server.pid);
  const before = [descriptorsOf(server.pid).size, childrenOf(server.pid)];
  for (const [bytes, reason] of BAD) {
    server.log = '';
    const client = await dial(server[name]);
    client.socket.end(bytes);
    expect(await client.readToEnd(), reason).toHaveLength(0);
    await server.logged(reason);
    await answers(bystander, server.pid);
  }
  await until(() => descriptorsOf(server.pid).size === before[0]);
  expect(childrenOf(server.pid)).toEqual(before[1]);
});

test('nothing after a bad request is served', async () => {
  const server = await serve();
  const client = await dial(server.socket);
  client.socket.write(frame(['nonsense']) + frame(['--get-pid']));
  expect(await client.readToEnd()).toHaveLength(0);
});

test('others are served while a request is half sent, and that request is dropped at its deadline', async () => {
  const server = await serve();
  const [silent, slow] = [await dial(server.socket), await dial(server.socket)];
  slow.socket.write('2\n--runtime-');
  await answers(await dial(server.socket), server.pid);
  expect(server.log).not.toContain('Request not complete');
  expect(await slow.readToEnd()).toHaveLength(0);
  await server.logged('Request not complete after 5000 ms');
  await answers(silent, server.pid);
});

test('a client that never reads its replies holds up only itself', async () => {
  const server = await serve(['--abi-list', 'a'.repeat(50_000)]);
  const deaf = await dial(server.socket);
  deaf.socket.pause().write(frame(['--query-abi-list']).repeat(200));
  const client = await dial(server.socket);
  for (let round = 0; round < 250; round++) await answers(client, server.pid);
  deaf.socket.resume().end();
  expect(await deaf.readToEnd()).toHaveLength(200 * 50_004);
});

test('random bytes never end the zygote', async () => {
  const server = await serve(['--log', 'info']);
  const random = seededRandom(7);
  const pieces = ['1\n', '2\n', '\n', '\r', '--get-pid', '--setuid=', '--extension=', '{', '-', '9', '\0', '\xff'];
  for (let round = 0; round < 300; round++) {
    const client = await dial(round % 2 ? server.socket : server.pool);
    client.socket.end(randomText(random, pieces, 8), 'latin1');
    await client.readToEnd();
  }
  await answers(await dial(server.socket), server.pid);
});

test('a burst that is larger than the descriptors allow is served in turn', async () => {
  const folder = scratch();
  const server = launch('/bin/sh', [...FEW_DESCRIPTORS, process.execPath, cli, 'serve', '--socket-dir', folder]);
  await server.logged(READY);
  const zygote = await api.connect(`${folder}/zygote`);
  const burst = Array.from({ length: 80 }, async () => (await (await zygote.fork('zygote.Empty')).exited).code);
  expect(await Promise.all(burst)).toEqual(Array(80).fill(0));
});

test('silent connections that use up the descriptors do not lock a new client out', async () => {
  const folder = scratch({ 'a/B.js': "exports.main = () => console.log('ran');" });
  const command = [process.execPath, cli, 'serve', '--socket-dir', folder, '--classpath', folder, '--pool', '0'];
  const server = launch('/bin/sh', [...FEW_DESCRIPTORS, ...command]);
  await server.logged(READY);
  for (let count = 0; count < 100; count++) await dial(`${folder}/zygote`);
  const client = await dial(`${folder}/zygote`);
  await answers(client, server.pid);
  const { pid } = await client.fork(['--runtime-args', 'a.B']);
  expect(pid).toBeGreaterThan(0);
  await server.logged(`${pid} I System.out: ran`);
});
