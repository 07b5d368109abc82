// Whatever stands in the way of a fork, a start gives `fork`, or `spawn` with one line, or one clear error.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { start as startHere } from '../helpers/processes.mjs';
import { AS_NOBODY, expectNothingOfRoot, FORK, spawnBecause, starter } from '../helpers/starts.mjs';
import { needsRoot } from '../helpers/wire.mjs';

const QUIET = { NODE_NO_WARNINGS: '1' };
const rejection = (text) => ({ rejected: expect.stringContaining(text), lines: [] });
/** A module for `--require` that does `action` in a real zygote, once the self-test has passed. */
const inRealZygote = (action) => `if (process.argv.includes('--zygote')) { ${action} }`;

describe('Node options', () => {
  const files = { 'hooks.mjs': "import { register } from 'node:module'; register('./module.mjs', import.meta.url);" };
  const WAYS = {
    execArgv: (start, option, more) => start({ execArgv: [option], ...more }, { env: QUIET }),
    NODE_OPTIONS: (start, option, more) => start(more, { env: { ...QUIET, NODE_OPTIONS: option } }),
  };

  describe.for(Object.keys(WAYS))('in %s', (way) => {
    test.for([
      ['--frozen-intrinsics', /Math is frozen.*--frozen-intrinsics/],
      ['--no-addons', /addon/],
      ['--trace-event-categories=none', /--trace-event-categories/],
    ])('%s gives spawn, though a plain start has passed', ([option, why]) => {
      const { start } = starter(files);
      expect(start()).toEqual(FORK);
      expect(WAYS[way](start, option)).toEqual(spawnBecause(why));
      expect(WAYS[way](start, option, { backend: 'fork' })).toEqual({
        rejected: expect.stringMatching(why),
        lines: [],
      });
    });

    test.for([undefined, 'fork', 'spawn'])('--jitless is refused by name with the backend %s', (backend) => {
      const { rejected, lines } = WAYS[way](starter().start, '--jitless', { backend });
      expect(rejected).toContain('--jitless turns off WebAssembly');
      expect(lines.filter((line) => !line.startsWith('Warning: disabling flag'))).toEqual([]);
    });
  });

  test.for([
    '--disable-proto=throw --disallow-code-generation-from-strings --enable-source-maps --preserve-symlinks',
    '--abort-on-uncaught-exception --pending-deprecation --throw-deprecation --import=./module.mjs',
    '--single-threaded --no-node-snapshot --expose-gc --max-old-space-size=64',
  ])('%s forks', (options) => {
    expect(starter().start({ execArgv: options.split(' ') })).toEqual(FORK);
  });

  test('one that Node does not know is named', () => {
    expect(starter().start({ execArgv: ['--no-such'] }).rejected).toContain('(Node options: --no-such)');
  });

  test.for(['--watch', '-e', '--test'])('%s, which runs something else, is refused', (option) => {
    expect(starter().start({ execArgv: [option] })).toMatchObject(rejection(`must not hold ${option}`));
  });

  test("the self-test's uncaught error reaches no reporter of the user's", () => {
    const { start, cwd } = starter({
      'report.js': "process.on('uncaughtException', () => require('fs').writeFileSync('reported', ''));",
    });
    expect(start({ execArgv: ['--require=./report.js'] })).toEqual(FORK);
    expect(() => readFileSync(join(cwd, 'reported'))).toThrow('ENOENT');
  });

  test('module hooks in a thread give spawn, and a fork that was asked for fails only at an import', async () => {
    const { start, cwd } = starter({
      ...files,
      'both.js': "exports.one = () => 1; exports.load = () => import('./module.mjs');",
    });
    const execArgv = ['--import=./hooks.mjs', '--no-warnings'];
    expect(start({ execArgv })).toEqual(spawnBecause(/module hooks run in a thread/));
    const zygote = await startHere({ cwd, execArgv, backend: 'fork' });
    expect(await zygote.call('./both.js', 'one', [], { cwd })).toBe(1);
    await expect(zygote.call('./both.js', 'load', [], { cwd })).rejects.toThrow('cannot import in a forked child');
  });
});

describe('a start that fails after the self-test', () => {
  test('by a crash gives spawn', () => {
    const { start } = starter({ 'crash.js': inRealZygote("process.kill(process.pid, 'SIGKILL');") });
    const execArgv = ['--require=./crash.js'];
    expect(start({ execArgv })).toEqual(spawnBecause(/the zygote.*SIGKILL/));
    expect(start({ execArgv, backend: 'fork' })).toMatchObject(rejection('SIGKILL'));
  });

  test.for([
    ['throws', "throw new Error('broken');", 'ERR_ZYGOTE_PRELOAD'],
    ['leaves a timer', 'setInterval(() => {}, 1000);', 'ERR_ZYGOTE_CANNOT_FORK'],
    ['crashes', "process.kill(process.pid, 'SIGKILL');", 'ERR_ZYGOTE_LOST'],
  ])('by a preload that %s rejects, and has run it once', ([, body, code]) => {
    const { start, cwd } = starter({ 'entry.js': `require('fs').appendFileSync('runs', '.'); ${body}` });
    expect(start({ preload: ['./entry.js'] })).toMatchObject({ code, lines: [] });
    expect(readFileSync(join(cwd, 'runs'), 'utf8')).toBe('.');
  });
});

test.for([
  [
    'the self-test',
    "if (process.argv.includes('zygote.SelfTest')) for (;;) Atomics.wait(cell, 0, 0);",
    /did not finish/,
  ],
  ['the boot', inRealZygote('for (;;) Atomics.wait(cell, 0, 0);'), /did not start/],
])('a hang in %s gives spawn', ([, body, why]) => {
  const { start } = starter({ 'hang.js': `const cell = new Int32Array(new SharedArrayBuffer(4)); ${body}` });
  expect(start({ execArgv: ['--require=./hang.js'] })).toEqual(spawnBecause(why));
});

test('without a writable folder a program spawns, and a zygote that has a folder for its sockets serves', () => {
  const { start, execute } = starter({ list: './stop.js', 'stop.js': 'process.exit(9);' });
  const env = { TMPDIR: '/proc/none' };
  expect(start({}, { env })).toEqual(spawnBecause(/cannot make the folder/));
  expect(start({ backend: 'fork' }, { env })).toEqual(rejection('Set XDG_RUNTIME_DIR or TMPDIR'));
  expect(execute(['dist/cli.js', 'serve', '--socket-dir', 's', '--preload', 'list'], { env }).status).toBe(9);
});

test('with io_uring on, a child of another user keeps nothing of root', (context) => {
  needsRoot(context);
  expectNothingOfRoot(starter(AS_NOBODY).execute(['nobody.js'], { env: { UV_USE_IO_URING: '1' } }), '1');
});

test.for([{}, { UV_USE_IO_URING: '1' }])('the preload sees UV_USE_IO_URING as in %o', (env) => {
  const { start } = starter({ 'show.js': 'console.error(String(process.env.UV_USE_IO_URING));' });
  expect(start({ preload: ['./show.js'] }, { env })).toEqual({ ...FORK, lines: [String(env.UV_USE_IO_URING)] });
});

describe('the commands', () => {
  test.for(['--jitless', '--frozen-intrinsics', '--no-addons'])('under %s: run is plain, serve says why', (option) => {
    const { execute } = starter();
    const env = { ...QUIET, NODE_OPTIONS: option };
    expect(execute(['dist/cli.js', 'run', './script.js'], { env }).status).toBe(7);
    const { status, stderr } = execute(['dist/cli.js', 'serve', '--log', 'warn'], { env });
    const lines = stderr.split('\n').filter((line) => line && !line.startsWith('Warning: disabling flag'));
    expect([status, lines]).toEqual([1, [expect.stringMatching(/--jitless|--frozen-intrinsics|addons/)]]);
  });

  test('without koffi: run is plain', () => {
    const { execute, cwd } = starter();
    rmSync(join(cwd, 'node_modules'));
    expect(execute(['dist/cli.js', 'run', './script.js'])).toMatchObject({ status: 7, stderr: '' });
  });
});
