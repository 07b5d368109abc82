// What a user is told when a run is not warm.
import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, isRunning, root, scratch, until } from '../helpers/processes.mjs';
import { project } from '../helpers/project.mjs';

const RUNTIME = JSON.stringify(join(root, 'dist/runtime.js'));
const SCRIPT = { 'a.js': "console.log('ran')" };

/** Resolves to all that several runs have said. */
async function runSeveral({ run, settled }, args = []) {
  let said = '';
  for (let count = 0; count < 4; count++) {
    const { stdout, stderr } = await run(['a.js', ...args]);
    expect(stdout).toBe('ran\n');
    said += stderr;
    await settled();
  }
  return said;
}

test.each([
  ['a warm-up that throws', { 'zygote-warmup.js': "throw new Error('no luck')" }, /plain Node, because .*no luck/],
  ['an entry that is missing', { 'preloaded-classes': 'absent-package' }, /absent-package/],
  ['a crash', { 'zygote-warmup.js': "process.kill(process.pid, 'SIGSEGV')" }, /its zygote died in .*warm-?up/],
])('%s is mentioned once', async (_, files, message) => {
  const lines = (await runSeveral(project({ ...SCRIPT, ...files }))).split('\n');
  expect(lines).toEqual([expect.stringMatching(message), '']);
});

test('status tells where a zygote has crashed', async () => {
  const { run, settled } = project({ ...SCRIPT, 'preloaded-classes': './b.js', 'b.js': 'process.abort()' });
  await run(['a.js']);
  expect(await settled()).toMatchObject([{ state: 'plain', reason: expect.stringMatching(/died in .*b\.js/) }]);
});

const READS_ARGUMENTS = { ...SCRIPT, 'node_modules/nosy/index.js': 'exports.args = process.argv.slice(2);' };

test('runs that the preload makes plain are counted apart, and the remedy is named once', async () => {
  const place = project({ ...READS_ARGUMENTS, 'preloaded-classes': 'nosy' });
  expect(await runSeveral(place, ['word'])).toMatch(
    /^zygote: .*"nosy" reads process\.argv.*ignoreArguments\("nosy"\).*\n$/,
  );
  expect(await place.status()).toMatchObject([{ runs: 0, plainRuns: 3 }]);
  expect((await place.zygote('status')).stdout).toContain('0 served, and 3 run as plain Node, because "nosy" reads');
});

test('ignoreArguments keeps them warm, and a slice that was kept has the arguments of the run', async () => {
  const { compare } = project({
    ...READS_ARGUMENTS,
    'a.js': "console.log(require('nosy').args)",
    'zygote-warmup.js': `require(${RUNTIME}).ignoreArguments('nosy'); require('nosy');`,
  });
  expect((await compare(['a.js', 'word'])).stdout).toBe("[ 'word' ]\n");
});

test('TypeScript needs no such word', async () => {
  const { compare, cwd } = project({
    'a.js': "console.log(require('typescript').sys.args)",
    'preloaded-classes': 'typescript',
  });
  symlinkSync(join(root, 'test/tools/node_modules'), join(cwd, 'node_modules'));
  expect((await compare(['a.js', 'word'])).stdout).toBe("[ 'word' ]\n");
});

test.each(['stop', 'status'])("in a deleted folder, %s leaves other projects' zygotes alone", async (command) => {
  const { run, settled, execute } = project(SCRIPT);
  await run(['a.js']);
  const [{ pid }] = await settled();
  const script = 'mkdir gone && cd gone && rmdir ../gone && exec "$@"';
  const result = await execute(['/bin/sh', '-c', script, 'sh', process.execPath, cli, command]);
  expect(result).toMatchObject({ stdout: '', stderr: expect.stringContaining('--all') });
  expect(result.code).not.toBe(0);
  expect(isRunning(pid)).toBe(true);
});

test('with XDG_RUNTIME_DIR a zygote keeps its caches there', async () => {
  const XDG_RUNTIME_DIR = scratch();
  const { run, forked, env } = project(SCRIPT, { XDG_RUNTIME_DIR, TMPDIR: scratch() });
  await run(['a.js']);
  await forked(() => run(['a.js']));
  await until(() => readdirSync(join(XDG_RUNTIME_DIR, 'zygote')).some((name) => name.startsWith('self-test-')));
  expect(readdirSync(env.TMPDIR)).toEqual([]);
});
