import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { chmodSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../../src/linux/unix-socket';
import { api, copyNode, isRunning, root, statusOf, until } from '../helpers/processes.mjs';
import { dial, frame, needsRoot, READY, serve } from '../helpers/wire.mjs';

const WEB_VIEW = 'com.android.internal.os.WebViewZygoteInit';
const files = {
  'a/Preloader.js': 'exports.main = () => { globalThis.loadedBy = process.pid; };',
  'extra.js': 'globalThis.extra = true;',
  'job.js':
    'exports.look = () => ({ loadedBy: globalThis.loadedBy, ppid: process.ppid, uid: process.getuid(), random: Math.random() });',
};

async function startChildZygote(
  server,
  className,
  range = ['--uid-range-start=90000', '--uid-range-end=90099'],
  identity = [],
) {
  const name = `${className}/${randomUUID()}`;
  const args = [
    '--runtime-args',
    ...identity,
    '--start-child-zygote',
    className,
    `--zygote-socket=${name}`,
    '--abi-list=x86',
    ...range,
  ];
  const { pid } = await (await dial(server.socket)).fork(args);
  return { pid, name, ready: () => server.logged(`${pid} I ChildZygoteInit: ${READY}`) };
}

test("a child zygote runs its class, serves an abstract socket and ends with its parent's end", async () => {
  const server = await serve([], files);
  const { pid, name, ready } = await startChildZygote(server, 'a.Preloader');
  await ready();
  expect(statusOf(pid, 'NoNewPrivs')).toBe('1');
  const zygote = await api.connect(`@${name}`);
  const look = () => zygote.call('./job.js', 'look', [], { cwd: server.folder });
  const [first, second] = [await look(), await look()];
  expect(first).toMatchObject({ loadedBy: pid, ppid: pid });
  expect(first.random).not.toBe(second.random);
  server.child.kill('SIGINT');
  await until(() => !isRunning(pid));
});

test('a child zygote gives out only uids of its range', async (context) => {
  needsRoot(context);
  const server = await serve([], files);
  chmodSync(server.folder, 0o755);
  const { name, ready } = await startChildZygote(server, 'com.android.internal.os.AppZygoteInit');
  await ready();
  const zygote = await api.connect(`@${name}`);
  const look = (uid) => zygote.call('./job.js', 'look', [], { cwd: server.folder, uid });
  expect((await look(90099)).uid).toBe(90099);
  await expect(look(90100)).rejects.toThrow("not within this child zygote's range, 90000 to 90099");
});

test("Android 9's request has the socket alone, and the child zygote has its parent's ABIs", async () => {
  const server = await serve(['--abi-list', 'arm64-v8a'], files);
  const name = `webview/${randomUUID()}`;
  const args = ['--runtime-args', '--start-child-zygote', WEB_VIEW, `--zygote-socket=${name}`];
  const { pid } = await (await dial(server.socket)).fork(args);
  await server.logged(`${pid} I ChildZygoteInit: ${READY}`);
  expect(await (await dial(connect(`\0${name}`))).askText(['--query-abi-list'])).toBe('arm64-v8a');
});

/** Of all its threads. */
const capabilitiesOf = (pid) => [
  ...new Set(
    readdirSync(`/proc/${pid}/task`).flatMap((tid) =>
      ['CapPrm', 'CapEff', 'CapAmb', 'CapInh'].map((set) => BigInt(`0x${statusOf(tid, set)}`)),
    ),
  ),
];

const TRIES = `const { spawnSync } = require('node:child_process');
  const libc = globalThis.koffi.load(null);
  const call = (prototype, ...args) => libc.func('int ' + prototype)(...args) === 0;
  const asUser = (uid) => call('seteuid(int)', uid);
  exports.tries = () => ({
    ids: [0, 1000, 98999, 100000].filter((id) => ['setuid', 'setgid', 'seteuid', 'setegid'].some((name) => call(name + '(int)', id))),
    groups: call('setgroups(size_t, void*)', 1, Uint32Array.of(0)),
    namespace: spawnSync('unshare', ['--user', 'true']).status === 0,
    signal: call('kill(int, int)', 1, 0),
    afterExec: /CapPrm:\\s*(\\w+)/.exec(spawnSync('cat', ['/proc/self/status']).stdout)[1],
  });
  exports.sibling = () => asUser(99001);
  exports.main = () => void (globalThis.inZygote = exports.tries());
  exports.inZygote = () => globalThis.inZygote;`;

test('a WebView zygote of uid 1053 forks its range and ends those children, and neither gains anything else', async (context) => {
  needsRoot(context);
  const koffi = `globalThis.koffi = require(${JSON.stringify(join(root, 'node_modules/koffi'))});`;
  const server = await serve(['--preload', 'list'], {
    ...files,
    'a/Tries.js': TRIES,
    'koffi.js': koffi,
    list: './koffi.js',
    'wait.js': 'setInterval(() => {}, 1e6);',
  });
  chmodSync(server.folder, 0o755);
  const identity = ['--setuid=1053', '--setgid=1053', '--setgroups=3003'];
  const { pid, name, ready } = await startChildZygote(
    server,
    'a.Tries',
    ['--uid-range-start=99000', '--uid-range-end=99999'],
    identity,
  );
  await ready();
  expect(capabilitiesOf(pid).sort()).toEqual([0n, 0xc0n]);
  const zygote = await api.connect(`@${name}`, { uid: 1053 });
  const as = (uid, gid = uid) => ({ cwd: server.folder, uid, gid });
  const nothing = { ids: [], groups: false, namespace: false, signal: false, afterExec: '0'.repeat(16) };
  const job = zygote.proxy('a.Tries', as(99000));
  expect([await job.inZygote(), await job.tries(), await job.sibling()]).toEqual([nothing, nothing, false]);
  for (const options of [as(0), as(1000), as(100000), as(99000, 0)])
    await expect(zygote.call('./job.js', 'look', [], options)).rejects.toMatchObject({ code: 'EPERM' });

  const children = await Promise.all([99999, 99000, 1053].map((uid) => zygote.fork('./wait.js', as(uid))));
  expect(children.map(({ pid }) => [statusOf(pid, 'Uid'), capabilitiesOf(pid)])).toEqual(
    [99999, 99000, 1053].map((uid) => [Array(4).fill(uid).join('\t'), [0n]]),
  );
  expect(statusOf(children[0].pid, 'Groups') ?? '').toBe('');
  children[0].kill();
  expect([await children[0].exited, statusOf(pid, 'Uid')]).toEqual([
    { code: null, signal: 'SIGTERM' },
    Array(4).fill(1053).join('\t'),
  ]);
  server.child.kill('SIGKILL');
  await until(() => ![pid, children[1].pid].some(isRunning));
});

test('a child zygote keeps no capability without a range, or when another than root has asked', async (context) => {
  needsRoot(context);
  const server = await serve(['--socket-mode', '666'], files);
  for (const folder of ['', 's']) chmodSync(join(server.folder, folder), 0o755);
  const { pid, ready } = await startChildZygote(server, WEB_VIEW, [], ['--setuid=1053', '--setgid=1053']);
  await ready();
  const request = [
    '--runtime-args',
    '--start-child-zygote',
    WEB_VIEW,
    `--zygote-socket=${randomUUID()}`,
    '--uid-range-start=99000',
    '--uid-range-end=99999',
  ];
  const client = `const socket = require('node:net').connect(process.argv[1]).once('data', (reply) => process.exit(console.log(reply.readInt32BE())));
    socket.write(process.argv[2]);`;
  const options = { uid: 1053, gid: 1053, encoding: 'utf8', cwd: '/' };
  const asked = Number(execFileSync(copyNode(server.folder), ['-e', client, server.socket, frame(request)], options));
  await server.logged(`${asked} I ChildZygoteInit: ${READY}`);
  expect([pid, asked].map(capabilitiesOf)).toEqual([[0n], [0n]]);
});

test('--preload-package loads a module into a child zygote', async () => {
  const server = await serve([], { ...files, 'a/B.js': "exports.main = () => console.log('extra', extra);" });
  const { name, ready } = await startChildZygote(server, 'com.android.internal.os.WebViewZygoteInit');
  await ready();
  // Node 20 pads an abstract name, which makes it another name.
  const client = await dial(connect(`\0${name}`));
  expect(await client.askText(['--query-abi-list'])).toBe('x86');
  expect(await client.askInt(['--preload-package', './absent.js', '', '', 'key'])).toBe(0);
  expect(await client.askInt(['--preload-package', './extra.js', '', '', 'key'])).toBe(1);
  await client.fork(['--runtime-args', 'a.B']);
  await server.logged('extra true');
});

test('a range that is not for isolated processes ends the child zygote with the reason', async () => {
  const server = await serve([], files);
  const { pid } = await startChildZygote(server, 'a.Preloader', ['--uid-range-start=0', '--uid-range-end=5']);
  await server.logged('Passed in UID range does not map to isolated processes.');
  await server.logged(`Process ${pid} exited cleanly (1)`);
});
