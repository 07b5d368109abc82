import { randomUUID } from 'node:crypto';
import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { connect } from '../../src/linux/unix-socket';
import { api, isRunning, statusOf, until } from '../helpers/processes.mjs';
import { dial, needsRoot, READY, serve } from '../helpers/wire.mjs';

const files = {
  'a/Preloader.js': 'exports.main = () => { globalThis.loadedBy = process.pid; };',
  'extra.js': 'globalThis.extra = true;',
  'job.js':
    'exports.look = () => ({ loadedBy: globalThis.loadedBy, ppid: process.ppid, uid: process.getuid(), random: Math.random() });',
};

async function startChildZygote(server, className, range = ['--uid-range-start=90000', '--uid-range-end=90099']) {
  const name = `${className}/${randomUUID()}`;
  const args = [
    '--runtime-args',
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
