import { once } from 'node:events';
import { chmodSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { childrenOf, cli, isRunning, scratch, until } from '../helpers/processes.mjs';
import { project, ZYGOTE_RUN } from '../helpers/project.mjs';

const FILES = { 'a.js': "console.log('ran'); if (process.argv[2]) process.stdin.resume();" };
const RAN = { stdout: 'ran\n', stderr: '', code: 0, signal: null };

async function withZygote(files = FILES, variables = {}) {
  const place = project(files, variables);
  expect(await place.run(['a.js'])).toEqual(RAN);
  const [{ pid }] = await place.settled();
  return { ...place, pid };
}

async function expectRecovery({ run, forked }) {
  expect(await run(['a.js'])).toEqual(RAN);
  expect(await forked(() => run(['a.js']))).toEqual(RAN);
}

test('twenty first runs at once all succeed and leave one zygote', async () => {
  const { run, settled, forked } = project(FILES);
  const twenty = () => Promise.all(Array.from({ length: 20 }, () => run(['a.js'])));
  expect(await twenty()).toEqual(Array(20).fill(RAN));
  expect(await settled()).toMatchObject([{ state: 'ready' }]);
  expect(await forked(twenty, 1)).toEqual(Array(20).fill(RAN));
});

test('status shows what a zygote holds, and stop ends it and leaves nothing', async () => {
  const { zygote, pid, cwd, env, settled } = await withZygote();
  await until(async () => (await settled())[0].compiledFiles === 1);
  const family = [pid, ...childrenOf(pid)];
  const { stdout } = await zygote('status');
  expect(stdout).toContain(`a.js (${cwd}/a.js)\n  state    ready, pid ${pid}\n`);
  expect(stdout).toMatch(/holds +1 files compiled[\s\S]*memory +[1-9][\d.]+ MB[\s\S]*pool +1 idle/);
  expect((await zygote('stop')).stdout).toContain(`(pid ${pid}) has ended`);
  expect(family.filter(isRunning)).toEqual([]);
  expect((await zygote('status')).stdout).toBe('No zygotes for this project.\n');
  expect(
    readdirSync(join(env.TMPDIR, `zygote-${process.getuid()}`)).filter((name) => !/^(self-test|code)-/.test(name)),
  ).toEqual([]);
});

test("stop leaves another project's zygote alone, and lets a running command finish", async () => {
  const { zygote, execute, begin, finish, pid } = await withZygote();
  await execute([process.execPath, cli, 'stop'], { cwd: scratch({ 'package.json': '{}' }) });
  const running = begin([...ZYGOTE_RUN, 'a.js', 'stay']);
  await once(running.stdout, 'readable');
  expect((await zygote('stop')).stdout).toContain(`(pid ${pid}) ends once its commands have`);
  running.stdin.end();
  expect(await finish(running)).toEqual(RAN);
  await until(() => !isRunning(pid));
});

test('a killed zygote ends its command with a message, and its stale socket is recovered from', async () => {
  const place = await withZygote();
  const running = place.begin([...ZYGOTE_RUN, 'a.js', 'stay']);
  await once(running.stdout, 'readable');
  const family = [place.pid, ...childrenOf(place.pid)];
  process.kill(place.pid, 'SIGKILL');
  expect(await place.finish(running)).toMatchObject({
    stderr: expect.stringContaining('was killed'),
    signal: 'SIGKILL',
  });
  await until(() => !family.some(isRunning));
  expect(await place.status()).toMatchObject([{ state: 'dead' }]);
  await expectRecovery(place);
});

test('a zygote that does not answer costs a wait, and the command still runs once', async () => {
  const { pid, run, zygote } = await withZygote();
  const family = [pid, ...childrenOf(pid)];
  for (const member of family) process.kill(member, 'SIGSTOP');
  expect(await run(['a.js'])).toEqual(RAN);
  process.kill(pid, 'SIGSTOP');
  await zygote('stop');
  await until(() => !family.some(isRunning));
});

test('a cleaned temporary folder is recovered from, and the old zygote goes', async () => {
  const place = await withZygote();
  rmSync(join(place.env.TMPDIR, `zygote-${process.getuid()}`), { recursive: true });
  await expectRecovery(place);
  process.kill(place.pid, 'SIGCHLD');
  await until(() => !isRunning(place.pid));
  expect(await place.settled()).toMatchObject([{ state: 'ready' }]);
});

test('a very long TMPDIR and a home that is not there do no harm', async () => {
  const TMPDIR = join(scratch(), 'long'.repeat(50), 'er'.repeat(100));
  mkdirSync(TMPDIR, { recursive: true });
  await expectRecovery(project(FILES, { TMPDIR, HOME: '/proc/no-home' }));
});

test('without a folder of its own, or in a deleted cwd, the command runs as plain Node', async () => {
  const { run, execute, cwd } = project(FILES);
  const env = { TMPDIR: '/proc/no-folder' };
  expect(await run(['a.js'], { env })).toEqual(RAN);
  expect((await execute([process.execPath, cli, 'status'], { env })).stderr).toContain('cannot make the folder');
  const script = 'mkdir gone && cd gone && rmdir ../gone && exec "$@"';
  expect(await execute(['/bin/sh', '-c', script, 'sh', ...ZYGOTE_RUN, join(cwd, 'a.js')])).toEqual(RAN);
});

test('an idle zygote exits, but not under a running command', async () => {
  const { run, begin, finish, status } = project(FILES, { ZYGOTE_IDLE_SECONDS: '1' });
  await run(['a.js']);
  const [{ pid }] = await status();
  await until(() => !isRunning(pid));
  expect(await status()).toEqual([]);
  await run(['a.js']);
  await until(async () => (await status())[0]?.state !== 'starting');
  const running = begin([...ZYGOTE_RUN, 'a.js', 'stay']);
  const lateScript = 'setTimeout(() => {}, 1500)';
  await once(begin([process.execPath, '-e', lateScript]), 'exit');
  running.stdin.end();
  expect(await finish(running)).toEqual(RAN);
});

test('ZYGOTE_DISABLE turns it all off', async () => {
  const { run, env } = project(FILES, { TMPDIR: scratch() });
  expect(await run(['a.js'], { env: { ZYGOTE_DISABLE: '1' } })).toEqual(RAN);
  expect(readdirSync(env.TMPDIR)).toEqual([]);
});

test.each([
  [{ NODE_OPTIONS: '--require ./hook.js' }, 'the Node option --require is not known to survive a fork'],
  [{ NODE_OPTIONS: '--import ./hook.js' }, 'the Node option --import'],
  [{ NODE_V8_COVERAGE: 'coverage' }, 'NODE_V8_COVERAGE is set'],
])('with %j the command runs as plain Node, and status says why', async (env, reason) => {
  const { run, execute, zygote } = project({ ...FILES, 'hook.js': "console.log('hook')" });
  const plain = await execute([process.execPath, 'a.js'], { env });
  expect([await run(['a.js'], { env }), await run(['a.js'], { env })]).toEqual([plain, plain]);
  expect((await zygote('status')).stdout).toContain(`runs as plain Node\n  because  ${reason}`);
});

test('a list that cannot be forked leaves the command working, and status names the entry', async () => {
  const { run, settled, write, forked } = project({
    ...FILES,
    'preloaded-classes': './t.js',
    't.js': 'setInterval(() => {}, 1e6)',
  });
  expect(await run(['a.js'])).toEqual(RAN);
  expect(await settled()).toMatchObject([
    { state: 'plain', reason: expect.stringContaining('(preloaded-classes:1) left 1 timer') },
  ]);
  write('t.js', '');
  expect((await run(['a.js'])).stderr).toContain('left 1 timer');
  expect(await forked(() => run(['a.js']))).toEqual(RAN);
});

test('what is not a Node script is run as it is, and what is nothing is named', async () => {
  const { run, execute, cwd, status } = project({ ...FILES, 'node_modules/.bin/shim': '#!/bin/sh\necho "$1"; exit 4' });
  chmodSync(join(cwd, 'node_modules/.bin/shim'), 0o755);
  expect(await run(['shim', '$x'])).toMatchObject({ stdout: '$x\n', code: 4 });
  expect(await run(['node', '-p', 'process.execArgv[0]'])).toMatchObject({ stdout: '-p\n', code: 0 });
  expect(await run(['./absent.js'])).toEqual(await execute([process.execPath, './absent.js']));
  expect(await run(['absent'])).toMatchObject({ stderr: expect.stringContaining('cannot find "absent"'), code: 1 });
  expect((await run([])).code).toBe(2);
  expect((await status()).map(({ state }) => state)).toEqual(['plain', 'plain']);
  expect(await run(['node', 'a'])).toEqual(RAN);
});
