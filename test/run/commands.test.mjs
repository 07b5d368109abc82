// What a word after `zygote run` starts. The oracle is the shell, or npx.
import { chmodSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../helpers/processes.mjs';
import { project, ZYGOTE_RUN } from '../helpers/project.mjs';

const TOOLS = join(root, 'test/tools/node_modules');
const REPORT =
  'console.log(JSON.stringify([typeof gc, process.execArgv, process.argv.slice(1), process.env.NODE_PATH]))';

function withExecutables(files, variables) {
  const place = project(files, variables);
  for (const name of Object.keys(files)) chmodSync(join(place.cwd, name), 0o755);
  const inShell = (words, options) => place.execute(['/bin/sh', '-c', '"$@"', 'sh', ...words], options);
  return { ...place, inShell };
}

test.each([
  ['tool.sh', '#!/bin/sh\necho "$0" "$1"; exit 3'],
  ['bare.sh', 'echo "$1"; exit 3'],
  ['tool.js', '#!/usr/bin/env bash\necho "$1"; exit 3'],
])('%s with a slash before it is left to its interpreter', async (name, text) => {
  const { run, inShell, cwd, status } = withExecutables({ [name]: text });
  const words = [join(cwd, name), 'a b'];
  expect(await run(words)).toEqual({ ...(await inShell(words)), code: 3 });
  expect(await status()).toMatchObject([
    { state: 'plain', reason: expect.stringMatching(/no Node script|shell script/) },
  ]);
});

test('so is a binary', async () => {
  expect(await project().run(['/bin/echo', '$x'])).toMatchObject({ stdout: '$x\n', code: 0 });
});

test.each([
  '#!/usr/bin/env -S node --expose-gc',
  '#!/usr/bin/env -Snode --expose-gc  --no-warnings',
  `#!${process.execPath} --expose-gc`,
])('the options in "%s" reach a warm run', async (line) => {
  const { compareWith, run, inShell } = withExecutables({ tool: `${line}\n${REPORT}` });
  const { stdout } = await compareWith((node) => (node.length > 1 ? run : inShell)(['./tool', '--x']));
  expect(stdout).toContain('["function",["--expose-gc"');
});

test('an option in a first line that cannot be forked makes the run a plain one', async () => {
  const { run, inShell, status } = withExecutables({
    tool: `#!/usr/bin/env -S node --require=./hook.js\n${REPORT}`,
    'hook.js': "console.log('hook')",
  });
  expect(await run(['./tool'])).toEqual({ ...(await inShell(['./tool'])), stdout: expect.stringMatching(/^hook/) });
  expect((await status())[0].reason).toContain('--require');
});

test('node --test is run by Node, and status says so', async () => {
  const { run, status } = project({ 'a.test.js': "require('node:test')('fails', () => { throw 1; })" });
  expect((await run(['node', '--test'])).code).toBe(1);
  expect((await status())[0].reason).toContain('with --test, Node runs a program of its own');
});

test('a bin finds the other bins, so c8 fails with mocha as it does under npx', { timeout: 120_000 }, async () => {
  const { compareWith, execute, cwd } = project({
    'test/a.js': "it('one', () => { throw 1; }); it('two', () => { throw 2; });",
  });
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  for (const bin of ['c8', 'mocha']) symlinkSync(join(TOOLS, '.bin', bin), join(cwd, 'node_modules/.bin', bin));
  const { code } = await compareWith(async (node) => {
    const launcher = node.length > 1 ? node : ['npx', '--offline', '--no'];
    const { stdout, code } = await execute([...launcher, 'c8', 'mocha'], { env: { PATH: process.env.PATH } });
    return { stdout: stdout.replace(/ \(\d+m?s\)/g, ''), code };
  });
  expect(code).toBe(2);
});

const PACKAGE = {
  'package.json':
    '{ "dependencies": { "tool": "file:tool" }, "scripts": { "zygote": "$ZYGOTE tool a", "node": "tool a" } }',
  'tool/package.json': '{ "name": "tool", "version": "1.0.0", "bin": "tool.js" }',
  'tool/tool.js': `#!/usr/bin/env -S node --expose-gc\n${REPORT}`,
};

async function installWith(bin, files = {}) {
  const place = withExecutables({ ...PACKAGE, ...files }, { npm_config_update_notifier: 'false' });
  const manager = [process.execPath, join(TOOLS, '.bin', bin)];
  expect(await place.execute([...manager, 'install', '--offline'])).toMatchObject({ code: 0 });
  return { ...place, manager };
}

test("pnpm's bins are warm, by name and by path, with their options and NODE_PATH", { timeout: 120_000 }, async () => {
  const { compareWith, run, inShell } = await installWith('pnpm');
  for (const [word, env] of [
    ['tool', {}],
    ['./node_modules/.bin/tool', { NODE_PATH: '/more' }],
  ]) {
    const { stdout } = await compareWith((node) =>
      node.length > 1 ? run([word, 'a'], { env }) : inShell(['./node_modules/.bin/tool', 'a'], { env }),
    );
    expect(stdout).toMatch(/^\["function".*\.pnpm\/node_modules/);
  }
});

test("a bin is warm in Yarn's scripts, each of which has a PATH of its own", { timeout: 120_000 }, async () => {
  const { compareWith, execute, manager } = await installWith('yarn', { 'preloaded-classes': 'node:zlib' });
  const env = { ZYGOTE: ZYGOTE_RUN.join(' ') };
  await compareWith((node) => execute([...manager, '-s', 'run', node.length > 1 ? 'zygote' : 'node'], { env }));
});

const START = (folder) =>
  `if [ -x "$basedir/node" ]; then\n  exec "$basedir/node"  --expose-gc ${folder} "$@"\nelse\n  exec node  --expose-gc ${folder} "$@"\nfi\n`;
const SEARCH = (value) =>
  `\nif [ -z "$NODE_PATH" ]; then\n  export NODE_PATH=${value}\nelse\n  export NODE_PATH=${value}:"$NODE_PATH"\nfi\n`;
const REAL_FOLDER = '#!/bin/sh\nbasedir_abs=$(cd -P -- "$(dirname "$0")" && pwd -P)\nbasedir="$basedir_abs"\n';
const SCRIPT = `"$basedir_abs"/'../$a b/tool.js'`;

test.each([
  ['pnpm 11 and 12', () => `${REAL_FOLDER}${SEARCH(`"$basedir_abs"/'../$x'`)}${START(SCRIPT)}# cmd-shim-target=x\n`],
  ['Yarn 4', (cwd) => `#!/bin/sh\nexec "${process.execPath}" '${cwd}/$a b/tool.js' "$@"\n`],
])('a shim in the form of %s is warm', async (_, shim) => {
  const { compareWith, run, inShell, write, cwd } = withExecutables({ 'bin/tool': '', '$a b/tool.js': REPORT });
  write('bin/tool', shim(cwd));
  await compareWith((node) => (node.length > 1 ? run : inShell)(['bin/tool', 'a'], { env: { NODE_PATH: '/more' } }));
});

test.each([
  ['sets a variable', `${REAL_FOLDER}export NODE_PATH=/own\n${START(SCRIPT)}`],
  ['runs a command', `${REAL_FOLDER}${SEARCH('"$(pwd)"')}${START(SCRIPT)}`],
  ['adds an argument', `${REAL_FOLDER}${START(`${SCRIPT} /more`)}`],
])('a shim that also %s is left to the shell', async (_, shim) => {
  const { run, inShell, status } = withExecutables({ 'bin/tool': shim, '$a b/tool.js': REPORT });
  expect(await run(['bin/tool'])).toEqual({ ...(await inShell(['bin/tool'])), code: 0 });
  expect(await status()).toMatchObject([{ state: 'plain' }]);
});
