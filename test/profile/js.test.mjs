import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isRunning, root, runtimePath, scratch, until } from '../helpers/processes.mjs';

const bundle = join(root, 'dist/profile-js.js');
const { profileJs } = createRequire(import.meta.url)(bundle);

const spin = (ms) => `for (const end = performance.now() + ${ms}; performance.now() < end; );`;
const listOf = (names) => names.map((name, index) => ({ name, line: index + 1 }));
const profile = (cwd, names, options) =>
  profileJs(listOf(names), { cwd, classPath: [], runs: 1, trade: false, ...options });
const moduleOf = ({ modules }, name) => modules.find((module) => module.name === name);
const treeOf = ({ modules }) =>
  Object.fromEntries(modules.map(({ name, parent, format }) => [name, [modules[parent]?.name, format]]));
const problemsOf = ({ problems }) => problems.map(({ name, kind }) => `${kind} ${name}`);

/** Runs it in a process of its own, whose stdout is returned. */
function profileApart(file, cwd, names, options) {
  const all = JSON.stringify([listOf(names), { cwd, classPath: [], runs: 1, trade: true, ...options }]);
  const code = `require(${JSON.stringify(file)}).profileJs(...${all}).then((p) => console.log(JSON.stringify(p)))`;
  return execFileSync(process.execPath, ['-e', code], { encoding: 'utf8', env: { ...process.env, NODE_PATH: '' } });
}

describe('times and tree', () => {
  test.for([
    ['required', ''],
    ['imported', 'await 0;'],
  ])('each module of a mixed graph that is %s has its own time', async ([, wait]) => {
    const cwd = scratch({
      'a.mjs': `#!/usr/bin/env node\nexport * from './b.mjs'; import './c.cjs'; ${wait} ${spin(20)} // no line end`,
      'b.mjs': `import './a.mjs'; export const b = 1; ${spin(40)}`,
      'c.cjs': `require('./d.mjs'); require('./e.json'); require('node:zlib'); ${spin(30)}`,
      'd.mjs': `import './f.mjs'; ${spin(50)}`,
      'e.json': '{}',
      'f.mjs': spin(10),
    });
    const result = await profile(cwd, ['./a.mjs'], { runs: 3 });
    expect(treeOf(result)).toEqual({
      'a.mjs': [undefined, 'module'],
      'b.mjs': ['a.mjs', 'module'],
      'c.cjs': ['a.mjs', 'commonjs'],
      'd.mjs': ['c.cjs', 'module'],
      'e.json': ['c.cjs', 'json'],
      'f.mjs': ['d.mjs', 'module'],
      'node:zlib': ['c.cjs', 'builtin'],
    });
    for (const [name, ms] of Object.entries({ 'a.mjs': 20, 'b.mjs': 40, 'c.cjs': 30, 'd.mjs': 50, 'f.mjs': 10 })) {
      expect(moduleOf(result, name).selfMs, name).toBeGreaterThanOrEqual(ms);
    }
    expect(result.modules.every(({ parent }, index) => parent === null || parent < index)).toBe(true);
    expect(result.entries[0]).toMatchObject({ kind: 'js', files: 6, module: 0 });
    expect(result.entries[0].totalSpread[0]).toBeGreaterThanOrEqual(150);
  });

  test('a top-level await is booked to the module that waits, and nothing is booked twice', async () => {
    const cwd = scratch({
      'a.mjs': `import './waits.mjs'; import './sibling.mjs'; await import('./bad.mjs').catch(() => {}); ${spin(20)}`,
      'waits.mjs': `await new Promise((resolve) => setTimeout(resolve, 1)); ${spin(60)}`,
      'sibling.mjs': spin(30),
      'bad.mjs': 'throw new Error()',
    });
    const result = await profile(cwd, ['./a.mjs']);
    expect(moduleOf(result, 'a.mjs').selfMs).toBeGreaterThanOrEqual(20);
    expect(moduleOf(result, 'waits.mjs').selfMs).toBeGreaterThanOrEqual(60);
    expect(moduleOf(result, 'sibling.mjs').selfMs).toBeGreaterThanOrEqual(30);
    expect(result.summary.selfSumMs).toBeLessThanOrEqual(result.summary.totalMs);
  });

  test('every kind of entry is loaded as a zygote loads it', async () => {
    const cwd = scratch({
      'node_modules/dual/package.json': JSON.stringify({ exports: { require: './r.cjs', import: './i.mjs' } }),
      'node_modules/dual/r.cjs': 'require("../../shared.js")',
      'node_modules/dual/i.mjs': '',
      'shared.js': '',
      'classes/com/example/Big.js': 'module.exports = new Array(1e6).fill(0.5)',
      'data.txt': 'x'.repeat(1000),
      'empty.wasm': Buffer.from([0, 97, 115, 109, 1, 0, 0, 0]),
      'reads.js': `require(${JSON.stringify(runtimePath)}).preloaded('./data.txt')`,
    });
    const names = ['dual', './shared.js', 'com.example.Big', './data.txt', './empty.wasm', 'zlib', './reads.js'];
    const result = await profile(cwd, names, { classPath: ['classes'] });
    const [dual, shared, big, data, wasm, zlib] = result.entries;
    expect(result.problems).toEqual([]);
    expect(dual.files).toBe(3);
    expect(shared).toMatchObject({ files: 0, module: null });
    expect(big.heapBytes).toBeGreaterThan(7e6);
    expect(data.bytes).toBe(1000);
    expect([data, wasm, zlib].map(({ module }) => result.modules[module].format)).toEqual([
      'resource',
      'wasm',
      'builtin',
    ]);
  });
});

describe('problems', () => {
  test('entries that fail are named, and the rest are measured', async () => {
    const files = {
      'throws.js': 'throw new Error("no luck")',
      'exits.js': 'process.exit(0)',
      'crashes.js': 'process.kill(process.pid, "SIGKILL")',
      'stalls.mjs': 'await new Promise(() => {})',
      'cut-short.mjs': 'if (true)',
      'good.js': '',
    };
    const { entries, problems } = await profile(
      scratch(files),
      Object.keys(files).map((name) => `./${name}`),
    );
    expect(entries.map(({ kind }) => kind)).toEqual([...Array(5).fill('failed'), 'js']);
    expect(problems).toMatchObject(
      [/no luck/, /process\.exit\(0\)/, /SIGKILL/, /nothing will settle/, /Unexpected end/].map((pattern, index) => ({
        kind: 'load-error',
        line: index + 1,
        message: expect.stringMatching(pattern),
      })),
    );
  });

  test('an entry that hangs is stopped', async () => {
    const { problems } = await profile(scratch({ 'a.js': 'for (;;);' }), ['./a.js'], { entryLimitMs: 3000 });
    expect(problems[0].message).toMatch(/did not finish within 3 s/);
  });

  test('what is unsafe to fork is named and timed, and leaves no process', async () => {
    const cwd = scratch({
      'timer.js': 'setInterval(() => {}, 1000)',
      'helper.js': `const { pid } = require('child_process').spawn('sleep', ['60'], { detached: true, stdio: 'ignore' });
        require('fs').appendFileSync('pids', pid + ' ');`,
      'hooked.js': `const timer = setInterval(() => {}, 1000);
        require(${JSON.stringify(runtimePath)}).beforeFork(() => clearInterval(timer));`,
      'reads.mjs': 'import { readFile } from "node:fs/promises"; await readFile("timer.js");',
    });
    const result = await profile(cwd, ['./timer.js', './helper.js', './hooked.js', './reads.mjs']);
    expect(problemsOf(result)).toEqual(['unsafe-to-fork ./timer.js', 'unsafe-to-fork ./helper.js']);
    expect(result.problems[0].message).toMatch(/left 1 timer/);
    expect(result.entries.every(({ kind }) => kind === 'js')).toBe(true);
    await until(() => !readFileSync(join(cwd, 'pids'), 'utf8').trim().split(' ').some(isRunning));
  });
});

describe('the trade', () => {
  const files = {
    'slow.js': `console.log('noise'); module.exports = Buffer.alloc(40e6, 1); ${spin(300)}`,
    'timer.js': 'setInterval(() => {}, 1000)',
    'job.js': 'console.log("noise"); require("./slow.js")',
  };

  test('comes from zygotes with the forkable entries, and nothing reaches stdout', () => {
    const { trade } = JSON.parse(
      profileApart(bundle, scratch(files), ['./slow.js', './timer.js'], { workload: ['job.js'] }),
    );
    expect(trade.savedMs).toBeGreaterThan(0);
    expect(trade.zygoteBytes[1] - trade.zygoteBytes[0]).toBeGreaterThan(30e6);
    expect(Math.min(...trade.forkMs, ...trade.childBytes)).toBeGreaterThan(0);
  });

  test('is null without koffi, and the times remain', () => {
    const cwd = scratch({ ...files, 'node_modules/.keep': '' });
    cpSync(join(root, 'dist'), join(cwd, 'dist'), { recursive: true });
    symlinkSync(join(root, 'node_modules/fastest-levenshtein'), join(cwd, 'node_modules/fastest-levenshtein'));
    const result = JSON.parse(profileApart(join(cwd, 'dist/profile-js.js'), cwd, ['./slow.js', './timer.js']));
    expect(result).toMatchObject({ trade: null, problems: [] });
    expect(result.entries[0].selfMs).toBeGreaterThanOrEqual(300);
  });
});

describe('a workload', () => {
  const packages = {
    'node_modules/used/index.js': '',
    'node_modules/idle/index.js': '',
    'node_modules/wanted/index.js': 'require("./inner.js"); require("deep")',
    'node_modules/wanted/inner.js': '',
    'node_modules/deep/index.js': '',
    'node_modules/modern/package.json': '{ "exports": "./index.mjs" }',
    'node_modules/modern/index.mjs': '',
    'node_modules/ticking/index.js': 'setInterval(() => {}, 1000)',
  };

  test('gives a better list', async () => {
    const cwd = scratch({
      ...packages,
      'job.mjs': 'import "used"; import "modern"; import "./lib.cjs"; process.exit()',
      'lib.cjs':
        'require("wanted"); require("ticking"); require.resolve("idle"); require("fs").appendFileSync("runs", "x")',
    });
    const result = await profile(cwd, ['idle', 'used'], { workload: ['job.mjs'] });
    expect(result.workload).toMatchObject({ unused: ['idle'], betterList: ['used', 'modern', 'wanted'] });
    expect(problemsOf(result)).toEqual(['unused idle', 'not-preloaded modern', 'not-preloaded wanted']);
    expect(readFileSync(join(cwd, 'runs'), 'utf8')).toBe('x');
  });

  test('may be a package bin, with no list at all', async () => {
    const cwd = scratch({
      ...packages,
      'node_modules/.bin/.keep': '',
      'node_modules/tool/cli.js': '#!/usr/bin/env node\nrequire("./program.js")',
      'node_modules/tool/program.js': 'require("./index.js")',
      'node_modules/tool/index.js': 'require("wanted")',
    });
    symlinkSync('../tool/cli.js', join(cwd, 'node_modules/.bin/tool'));
    const result = await profile(cwd, [], { workload: ['tool'] });
    expect(result.workload.betterList).toEqual(['tool']);
    writeFileSync(join(cwd, 'node_modules/tool/cli.js'), '#!/usr/bin/env node\nrequire("./index.js")');
    expect((await profile(cwd, [], { workload: ['tool'] })).workload.betterList).toEqual(['wanted']);
  });

  test('that fails is reported', async () => {
    const cwd = scratch({ ...packages, 'job.js': 'require("used"); console.error("out of luck"); process.exit(3)' });
    const failed = await profile(cwd, ['used'], { workload: ['job.js'] });
    expect(failed.problems).toMatchObject([
      { kind: 'load-error', message: expect.stringMatching(/code 3.*out of luck/s) },
    ]);
    const absent = await profile(cwd, ['used'], { workload: ['no-such-tool'] });
    expect(problemsOf(absent)).toEqual(['load-error no-such-tool']);
    expect(absent.workload.betterList).toEqual(['used']);
  });
});
