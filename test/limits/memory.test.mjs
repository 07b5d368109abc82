import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { expectCalm, limit } from '../helpers/limits.mjs';
import { api, isRunning, packagePath, scratch, start, statusOf, until } from '../helpers/processes.mjs';
import { serve } from '../helpers/wire.mjs';

const MB = 1024 * 1024;
const files = {
  'job.js': `exports.one = () => 1;
    exports.buffer = (megabytes) => Buffer.alloc(megabytes * ${MB}).length;
    exports.heap = (megabytes) => Array.from({ length: 16 * megabytes }, () => Array(8192).fill(0.5)).length;`,
};

const leaveRoom = (pid, megabytes) =>
  limit(pid, 'data', 1024 * Number.parseInt(statusOf(pid, 'VmData'), 10) + megabytes * MB);

/** Calls the job with a file for its stderr. */
function caller(zygote, cwd) {
  const path = join(cwd, 'stderr');
  const fd = openSync(path, 'a');
  onTestFinished(() => closeSync(fd));
  const call = (name, ...args) => zygote.call('./job.js', name, args, { cwd, stdio: ['ignore', 'ignore', fd] });
  return Object.assign(call, { stderr: () => readFileSync(path, 'utf8') });
}

const OUT_OF_MEMORY = { code: 'ERR_ZYGOTE_CHILD_EXITED', message: expect.stringContaining('out of memory') };

test.for(['fork', 'spawn'])("a child of the %s backend that fills V8's heap fails alone", async (backend) => {
  const zygote = await start({ backend, execArgv: ['--max-old-space-size=48'] });
  const call = caller(zygote, scratch(files));
  await expect(call('heap', 200)).rejects.toMatchObject(OUT_OF_MEMORY);
  await until(() => call.stderr().includes('heap out of memory'));
  expect(await call('heap', 4)).toBe(64);
  expect(zygote.stats().restarts).toBe(0);
});

test('a child that meets RLIMIT_DATA fails alone', async () => {
  const zygote = await start({ pool: false });
  const call = caller(zygote, scratch(files));
  const lift = leaveRoom(zygote.pid, 100);
  await expect(call('buffer', 400)).rejects.toThrow(/allocation failed|Failed to allocate/);
  await expect(call('heap', 400)).rejects.toMatchObject(OUT_OF_MEMORY);
  await expectCalm(zygote.pid);
  lift();
  expect(await call('buffer', 400)).toBe(400 * MB);
  expect(zygote.stats().restarts).toBe(0);
});

test.for(['fork', 'spawn'])(
  'the %s backend works under RLIMIT_AS, and a child that meets it fails alone',
  (backend) => {
    const program = `require(${JSON.stringify(packagePath)}).startZygote({ backend: '${backend}' }).then(async (zygote) => {
    console.log(await zygote.call('./job.js', 'buffer', [4000]).catch(String), await zygote.call('./job.js', 'one'));
  });`;
    const args = [`--as=${4000 * MB}`, process.execPath, '-e', program];
    const output = execFileSync('prlimit', args, { cwd: scratch(files), encoding: 'utf8', timeout: 50_000 });
    expect(output).toMatch(/(allocation failed|Failed to allocate.*) 1\n$/);
  },
);

/** The zygote holds a request several times over while it reads it. */
const LARGE = { env: { LARGE: '€'.repeat(7 * MB) } };

test('a served zygote that runs out of memory says so, and takes its children along', async () => {
  const server = await serve(['--pool', '0'], { ...files, 'stay.js': 'setInterval(() => {}, 1e6);' });
  const zygote = await api.connect(server.socket);
  const child = await zygote.fork('./stay.js', { cwd: server.folder });
  leaveRoom(server.pid, 0);
  await expect(zygote.fork('zygote.Empty', LARGE)).rejects.toMatchObject({ code: 'ERR_ZYGOTE_LOST' });
  await expect(child.exited).rejects.toMatchObject({ code: 'ERR_ZYGOTE_LOST' });
  await server.logged(/out of memory|bad_alloc/i);
  await until(() => !isRunning(child.pid));
});

test("a program's own zygote that runs out of memory is replaced, and the job runs there", async () => {
  // Its report goes to this process's stderr, where it would look like a failure.
  const cwd = scratch({
    ...files,
    'quiet.js': "const fs = require('fs'); fs.closeSync(2); fs.openSync('/dev/null', 'w');",
  });
  const zygote = await start({ pool: false, execArgv: ['--require', join(cwd, 'quiet.js')] });
  const { pid } = zygote;
  leaveRoom(pid, 0);
  expect(await zygote.call('./job.js', 'one', [], { cwd, ...LARGE })).toBe(1);
  expect([isRunning(pid), zygote.stats().restarts]).toEqual([false, 1]);
});
