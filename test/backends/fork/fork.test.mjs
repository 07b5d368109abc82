import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { descriptorsOf, run, scratch, start, until } from '../../helpers/processes.mjs';

const files = {
  'args.js': 'process.stdout.write(JSON.stringify(process.argv.slice(2)));',
  'cat.js': 'process.stdin.pipe(process.stdout);',
  'stay.js': "process.on('message', () => {}); process.send('up');",
  'echo.js': "process.on('message', (message) => process.send(message));",
};

describe.each([true, false])('with pool: %s', (pool) => {
  test('arguments arrive as they were given', async () => {
    const cwd = scratch(files);
    const zygote = await start({ pool });
    const odd = ['', 'a\nb\r\n1\n--get-pid\n', '--setuid=0', 'ü😀', '--', '"\\'];
    for (const args of [odd, Array.from({ length: 20_000 }, (_, index) => `argument-${index}`)]) {
      expect(JSON.parse((await run(zygote, './args.js', args, { cwd })).stdout)).toEqual(args);
    }
    expect((await run(zygote, pathToFileURL(join(cwd, 'args.js')))).stdout).toBe('[]');
  });

  test('large binary input goes through stdin and stdout whole', async () => {
    const zygote = await start({ pool });
    const child = await zygote.fork('./cat.js', { cwd: scratch(files), stdio: 'pipe' });
    const input = randomBytes(5 << 20);
    child.stdin.end(input);
    expect((await buffer(child.stdout)).equals(input)).toBe(true);
    expect(await child.exited).toEqual({ code: 0, signal: null });
  });

  test('kill reaches the child, and the status reaches the client', async () => {
    const zygote = await start({ pool });
    const child = await zygote.fork('./stay.js', { cwd: scratch(files) });
    const exit = once(child, 'exit');
    expect(child.kill('SIGHUP')).toBe(true);
    expect(await child.exited).toEqual({ code: null, signal: 'SIGHUP' });
    expect(await exit).toEqual([null, 'SIGHUP']);
    expect([child.kill(), child.send('late')]).toEqual([false, false]);
  });

  test("a child holds none of the zygote's descriptors, nor another client's", async () => {
    const cwd = scratch(files);
    const zygote = await start({ pool });
    const children = [];
    for (let count = 0; count < 3; count++) {
      children.push(await zygote.fork('./stay.js', { cwd, stdio: 'pipe' }));
      await once(children.at(-1), 'message');
    }
    const shared = (pid) =>
      new Set([...descriptorsOf(pid).values()].filter((target) => /^(socket|pipe):/.test(target)));
    const all = [zygote.pid, ...children.map(({ pid }) => pid)].flatMap((pid) => [...shared(pid)]);
    expect(all).toEqual([...new Set(all)]);
    for (const { pid } of children) expect([...shared(pid)].filter((target) => target[0] === 's')).toHaveLength(4);
  });
});

test('stdio can be descriptors of files', async () => {
  const cwd = scratch({ ...files, input: 'from a file' });
  const zygote = await start();
  const fds = [openSync(join(cwd, 'input')), openSync(join(cwd, 'output'), 'w')];
  await (await zygote.fork('./cat.js', { cwd, stdio: fds })).exited;
  fds.forEach(closeSync);
  expect(readFileSync(join(cwd, 'output'), 'utf8')).toBe('from a file');
});

test('output can be read after the exit, and unread pipes hold no descriptor', async () => {
  const cwd = scratch(files);
  const zygote = await start();
  await run(zygote, './args.js', [], { cwd });
  const before = descriptorsOf(process.pid).size;
  const child = await zygote.fork('./args.js', ['late'], { cwd, stdio: 'pipe' });
  await child.exited;
  await until(() => descriptorsOf(process.pid).size <= before);
  expect(await text(child.stdout)).toBe('["late"]');
});

test.each([
  ['json', [{ a: [1, 'two\n'] }, 'x'.repeat(1 << 20), null]],
  [
    'advanced',
    [new Map([[1n, new Date(5)]]), Buffer.from('bytes'), Float64Array.of(1.5), /a/g, new Uint8Array(1 << 16)],
  ],
])('%s messages go both ways in order, and disconnect lets the child end', async (serialization, messages) => {
  const zygote = await start();
  const child = await zygote.fork('./echo.js', { cwd: scratch(files), serialization });
  const received = [];
  for (const message of messages) child.send(message);
  child.on('message', (message) => received.push(message) === messages.length && child.disconnect());
  expect(await child.exited).toEqual({ code: 0, signal: null });
  expect(received).toEqual(messages);
});

test('a message sent just before the exit waits for its listener', async () => {
  const zygote = await start();
  const child = await zygote.fork('./last.js', { cwd: scratch({ 'last.js': 'process.send(process.connected);' }) });
  await child.exited;
  expect(await once(child, 'message')).toEqual([true]);
});

test('a timeout and an abort send the kill signal', async () => {
  const cwd = scratch(files);
  const zygote = await start();
  const controller = new AbortController();
  const child = await zygote.fork('./stay.js', { cwd, signal: controller.signal, killSignal: 'SIGINT' });
  controller.abort(new Error('enough'));
  expect((await child.exited).signal).toBe('SIGINT');
  await expect(zygote.fork('./stay.js', { cwd, signal: controller.signal })).rejects.toThrow('enough');
  // On a busy machine the time may be up before the child has started.
  const timed = zygote.fork('./stay.js', { cwd, timeout: 200 }).then(({ exited }) => exited);
  expect(
    await timed.then(
      ({ signal }) => signal,
      ({ code }) => code,
    ),
  ).toMatch(/^(SIGTERM|ETIMEDOUT)$/);
});

test('a wrong call is refused with the name, what was expected and what came', async () => {
  const zygote = await start();
  for (const [args, message] of [
    [[5], 'the job must be a string without NUL, but is 5'],
    [['./a.js', [1]], 'args[0] must be a string without NUL, but is 1'],
    [['./a.js', { shell: true }], 'fork has no option "shell"'],
    [['./a.js', { stdio: 'overlapped' }], 'stdio[0] must be "inherit"'],
    [['./a.js', { stdio: [0, 1, 9999] }], 'stdio names a descriptor that is not open'],
    [['./a.js', { env: { A: '\0' } }], 'the env variable "A" must not hold NUL'],
    [['./a.js', { niceName: 'a\n1\n--get-pid' }], 'Embedded newlines not allowed'],
    [['./a.js', { timeout: -1 }], 'timeout must be an integer from 0'],
    [['./a.js', { cwd: '/no/such/folder' }], 'cannot enter the cwd "/no/such/folder" (ENOENT)'],
  ]) {
    await expect(zygote.fork(...args)).rejects.toThrow(message);
  }
  expect((await run(zygote, 'zygote.Empty')).code).toBe(0);
});
