import { expect, test } from 'vitest';
import { statusOf } from '../helpers/processes.mjs';
import { dial, reportOf, serve } from '../helpers/wire.mjs';

const files = {
  list: './mark.js',
  'mark.js': 'globalThis.markedBy = process.pid;',
  'a/B.js': `exports.main = (args) => {
    console.log('REPORT', JSON.stringify({ args, wrapped: process.env.WRAPPED, markedBy, title: process.title }));
    setInterval(() => {}, 1e6);
  };`,
};

test('--invoke-with starts a new Node under the wrapper, which preloads for itself', async () => {
  const server = await serve(['--preload', 'list'], files);
  const args = ["it's", '$(echo no) `echo no`; *', ''];
  const client = await dial(server.socket);
  const options = ['--nice-name=wrapped', '--invoke-with', 'exec env WRAPPED=yes'];
  const { pid, usingWrapper } = await client.fork(['--runtime-args', ...options, 'a.B', ...args]);
  expect(usingWrapper).toBe(1);
  expect(await reportOf(server, pid)).toEqual({ args, wrapped: 'yes', markedBy: pid, title: 'wrapped' });
});

test('the reply names the process inside a wrapper that stays', async () => {
  const server = await serve(['--preload', 'list'], files);
  const wrapper = `sh -c '"$@"; echo over' sh`;
  const { pid, usingWrapper } = await (await dial(server.socket)).fork([
    '--runtime-args',
    '--invoke-with',
    wrapper,
    'a.B',
  ]);
  await server.logged(`Wrapped process has pid ${pid}`);
  expect([usingWrapper, statusOf(pid, 'PPid') === String(server.pid)]).toEqual([1, false]);
  await server.logged('REPORT');
  process.kill(pid);
  await server.logged('System.out: over');
});

test('a wrapper that starts nothing is reported as no wrapper, and one that hangs delays no other client', async () => {
  const server = await serve([], files);
  (await dial(server.socket)).send(['--runtime-args', '--invoke-with', 'exec sleep 60 #', 'a.B']);
  const reply = await (await dial(server.socket)).fork(['--runtime-args', '--invoke-with', 'true', 'a.B']);
  expect(reply.usingWrapper).toBe(0);
  await server.logged(`Process ${reply.pid} exited cleanly (0)`);
});
