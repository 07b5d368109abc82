import { describe, expect, test } from 'vitest';
import { api, isRunning, scratch, start } from '../helpers/processes.mjs';
import { serve } from '../helpers/wire.mjs';

const MB = 2 ** 20;
const FILES = {
  'large.js': 'exports.kept = Buffer.alloc(150 * 2 ** 20, 1);',
  'job.js': `const all = [];
    const hoard = (make) => { while (all.length < 2000) all.push(make()); };
    exports.buffers = () => hoard(() => Buffer.alloc(2 ** 20, 1));
    exports.objects = () => hoard(() => Array.from({ length: 2e4 }, (_, n) => ({ n })));
    exports.withHelper = () => {
      process.send(require('node:child_process').spawn('sleep', ['600']).pid);
      exports.buffers();
    };
    exports.modest = (file) => new Promise((resolve) => {
      all.push(Buffer.alloc(20 * 2 ** 20, 1));
      process.send('holding');
      setInterval(() => require('node:fs').existsSync(file) && resolve('fine'), 5);
    });
    exports.shot = () => process.kill(process.pid, 'SIGKILL');
    if (require.main === module) exports.buffers();`,
};
const overLimit = { code: 'ERR_ZYGOTE_OUT_OF_MEMORY', message: expect.stringContaining('passing its memory limit') };

describe.each([
  ['fork', 2],
  ['fork', false],
  ['spawn', 2],
])('%s, pool %s', (backend, pool) => {
  test('a job past maxMemory is ended with its processes, while a sibling and the preload do not count', async () => {
    const cwd = scratch(FILES);
    const zygote = await start({ backend, pool, cwd, preload: ['./large.js'] });
    const options = { cwd, maxMemory: 64 * MB };
    let sibling;
    await new Promise((onMessage) => {
      sibling = zygote.call('./job.js', 'modest', ['stop'], { ...options, onMessage });
    });
    let helper;
    const onMessage = (pid) => {
      helper = pid;
    };
    for (const name of ['objects', 'withHelper'])
      await expect(zygote.call('./job.js', name, [], { ...options, onMessage })).rejects.toMatchObject(overLimit);
    expect(isRunning(helper)).toBe(false);
    const child = await zygote.fork('./job.js', options);
    expect([await child.exited, child.reason]).toMatchObject([{ signal: 'SIGKILL' }, overLimit]);
    await zygote.call('node:fs', 'writeFileSync', ['stop', ''], { cwd });
    expect(await sibling).toBe('fine');
  });
});

test('the zygote keeps the limit, even while its client is busy', async () => {
  const { socket, folder } = await serve([], FILES);
  const zygote = await api.connect(socket);
  const child = await zygote.fork('./job.js', { cwd: folder, maxMemory: 64 * MB });
  while (isRunning(child.pid));
  expect([await child.exited, child.reason]).toMatchObject([{ signal: 'SIGKILL' }, overLimit]);
  await zygote.close();
});

test.for(['fork', 'spawn'])("%s: V8's own limit and the kernel's kill name memory as a cause", async (backend) => {
  const cwd = scratch(FILES);
  const zygote = await start({ backend, pool: 1, execArgv: ['--max-old-space-size=48'] });
  const failure = (name) => zygote.call('./job.js', name, [], { cwd, stdio: 'ignore' }).catch((error) => error);
  const naming = (signal) => ({
    code: 'ERR_ZYGOTE_CHILD_EXITED',
    signal,
    message: expect.stringContaining('out of memory'),
  });
  expect([await failure('objects'), await failure('shot')]).toMatchObject([naming('SIGABRT'), naming('SIGKILL')]);
  await expect(zygote.call('./job.js', 'shot', [], { maxMemory: 512 })).rejects.toThrow('maxMemory (in bytes) must be');
});
