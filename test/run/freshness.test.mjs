import { cpSync, renameSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, copyNode, isRunning, OTHER_LIBUV, root, until } from '../helpers/processes.mjs';
import { project } from '../helpers/project.mjs';

const value = (text) => `module.exports = '${text}';`;
const FILES = {
  'a.js': "console.log(require('./own'), require('outer'))",
  'own/index.js': value('own-0'),
  'node_modules/outer/index.js': "module.exports = require('inner') + require('./data');",
  'node_modules/outer/data.json': '""',
  'node_modules/inner/package.json': '{ "main": "one.js" }',
  'node_modules/inner/one.js': value('one'),
  'node_modules/inner/two.js': value('two'),
};
const LISTED = { 'preloaded-classes': './own\nouter\n' };

/** Resolves once a zygote has learnt the command and has served a run. */
async function warmProject(files, variables) {
  const place = project(files, variables);
  await place.run(['a.js']);
  await until(async () => (await place.settled())[0].compiledFiles > 0);
  await place.forked(() => place.run(['a.js']));
  return { ...place, output: async () => (await place.run(['a.js'])).stdout.trim() };
}

const CHANGES = {
  'an edit to a file of the project': [({ write }) => write('own/index.js', value('own-1')), 'own-1 one'],
  'an edit in a package that keeps size and time': [
    ({ write, cwd }) => {
      const { atime, mtime } = statSync(join(cwd, 'node_modules/inner/one.js'));
      write('node_modules/inner/one.js', value('new'));
      utimesSync(join(cwd, 'node_modules/inner/one.js'), atime, mtime);
    },
    'own-0 new',
  ],
  'a new main in package.json': [
    ({ write }) => write('node_modules/inner/package.json', '{ "main": "two.js" }'),
    'own-0 two',
  ],
  'a nearer copy of a package': [
    ({ write }) => write('node_modules/outer/node_modules/inner/index.js', value('near')),
    'own-0 near',
  ],
  'a file that comes before a folder': [({ write }) => write('own.js', value('file')), 'file one'],
  'a .js that comes before a .json': [({ write }) => write('node_modules/outer/data.js', value('+js')), 'own-0 one+js'],
  'a package that becomes a link': [
    ({ write, cwd }) => {
      write('linked/index.js', value('linked'));
      rmSync(join(cwd, 'node_modules/inner'), { recursive: true });
      symlinkSync('../linked', join(cwd, 'node_modules/inner'));
    },
    'own-0 linked',
  ],
  'a new node_modules': [
    ({ write, cwd }) => {
      renameSync(join(cwd, 'node_modules'), join(cwd, 'old'));
      write('node_modules/outer/index.js', value('installed'));
    },
    'own-0 installed',
  ],
};

for (const [kind, more] of Object.entries({ learnt: {}, listed: LISTED })) {
  test.each(Object.keys(CHANGES))(`with ${kind} code, the very next run sees %s, and forking resumes`, async (name) => {
    const [change, expected] = CHANGES[name];
    const place = await warmProject({ ...FILES, ...more });
    change(place);
    expect(await place.output()).toBe(expected);
    expect(await place.output()).toBe(expected);
    expect(await place.forked(place.output)).toBe(expected);
    expect(await place.settled()).toHaveLength(1);
  });

  test(`with ${kind} code, no save in a quick series is missed`, async () => {
    const { write, output } = await warmProject({ ...FILES, ...more });
    for (let save = 1; save <= 9; save++) {
      write('own/index.js', value(`own-${save}`));
      expect(await output()).toBe(`own-${save} one`);
    }
  });
}

test("an edit to the project's own file keeps the zygote", async () => {
  const { write, output, settled, forked } = await warmProject(FILES);
  const [{ pid }] = await settled();
  write('own/index.js', value('edited'));
  write('notes.txt', '');
  expect(await forked(output)).toBe('edited one');
  expect(await settled()).toMatchObject([{ pid }]);
});

test('the list and the warm-up run in the zygote, and a change to them or to what they read is seen', async () => {
  const { write, output, forked, settled } = await warmProject({
    'preloaded-classes': './reads.mjs',
    'reads.mjs': "import { readFileSync } from 'node:fs'; globalThis.text = readFileSync('text', 'utf8');",
    'zygote-warmup.js': "module.exports = () => { globalThis.warm = 'all'; };",
    text: 'old',
    'a.js': "import('./reads.mjs').then(() => console.log(text, globalThis.warm))",
  });
  expect(await forked(output)).toBe('old all');
  expect((await settled())[0].preloadedFiles).toBe(2);
  write('text', 'new');
  expect(await output()).toBe('new undefined');
  write('zygote-warmup.a.js.mjs', "globalThis.warm = 'own';");
  await output();
  expect(await forked(output)).toBe('new own');
});

test('a listed module is right for each env, and for arguments that it looks for', async () => {
  const { run, forked, settled } = await warmProject({
    'preloaded-classes': './mode.js',
    'mode.js': "module.exports = [process.env.MODE, process.argv.includes('--loud')].join();",
    'a.js': "console.log(require('./mode.js'))",
  });
  expect((await run(['a.js'], { env: { MODE: 'm' } })).stdout).toBe('m,false\n');
  expect((await forked(() => run(['a.js', 'other'], { env: { MODE: 'm' } }))).stdout).toBe('m,false\n');
  expect((await run(['a.js', '--loud'])).stdout).toBe(',true\n');
  expect((await settled()).map(({ reason }) => reason)).toContainEqual(
    expect.stringMatching(/mode.js" looks for --loud in process.argv/),
  );
});

test('a command that is running outlasts the zygote that has gone stale', async () => {
  const script = `${FILES['a.js']}; if (process.argv[2]) process.stdin.resume();`;
  const place = await warmProject({ ...FILES, 'a.js': script });
  const [{ pid }] = await place.settled();
  const running = place.begin([process.execPath, join(root, 'dist/cli.js'), 'run', 'a.js', 'stay']);
  const finished = place.finish(running);
  await until(async () => (await place.status())[0].running === 1 && (await place.status())[0].pool === 1);
  CHANGES['a new node_modules'][0](place);
  expect(await place.output()).toBe('own-0 installed');
  running.stdin.end();
  expect(await finished).toMatchObject({ code: 0, stderr: '' });
  await until(() => !isRunning(pid));
});

test('another build of zygote, or another Node binary, has a zygote of its own', async () => {
  const { cwd, execute, settled } = await warmProject(FILES);
  cpSync(join(root, 'dist'), join(cwd, 'copy/dist'), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(cwd, 'copy/node_modules'));
  const runCopy = (node) => execute([node, 'copy/dist/cli.js', 'run', 'a.js']);
  await runCopy(process.execPath);
  expect(await settled()).toHaveLength(2);
  cpSync(join(root, 'dist/runtime-main.js'), join(cwd, 'copy/dist/runtime-main.js'));
  await runCopy(process.execPath);
  expect(await settled()).toHaveLength(3);
  await runCopy(copyNode(cwd));
  expect((await settled()).map(({ state }) => state)).toEqual(Array(4).fill('ready'));
});

test('so has the same binary with another version of a shared library', async () => {
  const { execute, settled } = project({ ...FILES, 'cli.js': `${OTHER_LIBUV} require(${JSON.stringify(cli)});` });
  const counts = [];
  for (const UV of ['1.0.0', '1.0.0', '1.0.1']) {
    await execute([process.execPath, 'cli.js', 'run', 'a.js'], { env: { UV } });
    counts.push((await settled()).length);
  }
  expect(counts).toEqual([1, 1, 2]);
});
