import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { api, childrenOf, isRunning, packagePath, scratch, until } from '../../helpers/processes.mjs';
import { launch, serve } from '../../helpers/wire.mjs';

const STAY = 'setInterval(() => {}, 1e6);';

function embed(body, files = {}) {
  const main = `const { startZygote } = require(${JSON.stringify(packagePath)}); (async () => { ${body} })();`;
  return launch(process.execPath, ['main.js'], { cwd: scratch({ 'main.js': main, 'stay.js': STAY, ...files }) });
}

const announce = "console.error('zygote', zygote.pid, zygote.socketPath);";
const ANNOUNCED = /zygote (\d+) (.*)\n/;

test('a program that forgets to close ends by itself, and takes its zygote and sockets along', async () => {
  const program = embed(
    `const zygote = await startZygote(); await (await zygote.fork('zygote.Empty')).exited; ${announce}`,
  );
  const [, pid, socket] = await program.logged(ANNOUNCED);
  expect(await program.exited).toEqual({ code: 0, signal: null });
  await until(() => !isRunning(pid) && !existsSync(dirname(socket)));
});

test('SIGKILL of the program ends the zygote, its pool and its jobs', async () => {
  const program = embed(`const zygote = await startZygote(); await zygote.fork('./stay.js'); ${announce}`);
  const [, pid, socket] = await program.logged(ANNOUNCED);
  const family = [pid, ...childrenOf(pid)];
  expect(family.length).toBeGreaterThan(3);
  program.child.kill('SIGKILL');
  await until(() => !family.some(isRunning) && !existsSync(dirname(socket)));
});

test('a zygote that is stuck in its preload ends with the program too', async () => {
  const spin = "console.error('zygote', process.pid, '-'); for (;;);";
  const program = embed("await startZygote({ preload: ['./spin.js'] });", { 'spin.js': spin });
  const [, pid] = await program.logged(ANNOUNCED);
  program.child.kill('SIGKILL');
  await until(() => !isRunning(pid));
});

test('a zygote can be embedded in a Worker, and in a child of another zygote', async () => {
  const inner = `require(${JSON.stringify(packagePath)}).startZygote().then(async (zygote) => {
    console.error('inner', (await (await zygote.fork('zygote.Empty')).exited).code);
    await zygote.close();
  });`;
  const program = embed(
    `await require('events').once(new (require('worker_threads').Worker)('./inner.js'), 'exit');
    await (await (await startZygote()).fork('./inner.js')).exited;`,
    { 'inner.js': inner },
  );
  await program.exited;
  expect(program.log).toBe('inner 0\ninner 0\n');
});

test("closing a connected handle kills its own children, and leaves the zygote and others' alone", async () => {
  const server = await serve([], { 'stay.js': STAY });
  const handles = [await api.connect(server.socket), await api.connect(server.socket)];
  const children = await Promise.all(handles.map((zygote) => zygote.fork('./stay.js', { cwd: server.folder })));
  await handles[0].close();
  expect(await children[0].exited).toEqual({ code: null, signal: 'SIGKILL' });
  expect([isRunning(server.pid), isRunning(children[1].pid)]).toEqual([true, true]);
  await handles[1].close();
});

test.each([
  [{ prelod: [] }, 'startZygote has no option "prelod"'],
  [{ preload: [1] }, 'preload[0] must be a string without NUL, but is 1'],
  [{ concurrency: 0 }, 'concurrency must be an integer from 1'],
  [{ cwd: '/no/such/folder' }, 'cwd must be a folder'],
  [{ backend: 'thread' }, 'backend must be one of'],
])('startZygote(%j) is refused', async (options, message) => {
  await expect(api.startZygote(options)).rejects.toThrow(message);
});
