import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { api, run, runtimePath, scratch, start } from '../helpers/processes.mjs';
import { sharedData } from '../helpers/shared-data.mjs';
import { runCli, serve } from '../helpers/wire.mjs';

const runtime = `require(${JSON.stringify(runtimePath)})`;
const mark = (name) => `(globalThis.ran ??= []).push(['${name}', process.pid]);`;
const EMPTY_WASM = Buffer.from([0, 97, 115, 109, 1, 0, 0, 0]);

function findAddon() {
  const require = createRequire(import.meta.url);
  require('koffi');
  return process.report.getReport().sharedObjects.find((path) => /koffi.*\.node$/.test(path));
}

test('every kind of entry is loaded once, in the zygote', async () => {
  const cwd = scratch({
    'a.cjs': mark('cjs'),
    'b.mjs': `await 0; ${mark('esm')} export const value = 1;`,
    'classes/com/x/Y.js': mark('class'),
    'node_modules/only-import/package.json': '{ "exports": { "import": "./i.mjs" } }',
    'node_modules/only-import/i.mjs': mark('package'),
    'c.json': '{ "json": true }',
    'd.wasm': EMPTY_WASM,
    'e.txt': 'resource',
    'job.js': `exports.look = async (addon) => {
      const { preloaded } = ${runtime};
      require('./a.cjs'); await import('./a.cjs'); await import('./b.mjs'); await import('only-import');
      for (const name of ['c.json', 'd.wasm', 'e.txt']) require('fs').writeFileSync(name, 'changed');
      return [ran, require('./c.json'), preloaded('./d.wasm') instanceof WebAssembly.Module, String(preloaded('./e.txt')),
        preloaded('./b.mjs').value, addon in require.cache];
    };`,
  });
  const addon = findAddon();
  const preload = ['./a.cjs', './b.mjs', 'com.x.Y', 'only-import', './c.json', './d.wasm', './e.txt', addon, './a.cjs'];
  const zygote = await start({ cwd, classPath: ['classes'], preload });
  const ran = ['cjs', 'esm', 'class', 'package'].map((name) => [name, zygote.pid]);
  expect(await zygote.call('./job.js', 'look', [addon], { cwd })).toEqual([
    ran,
    { json: true },
    true,
    'resource',
    1,
    true,
  ]);
});

test('a list reads the same however it was saved', async () => {
  const text = '# comment\r\n\r\n  ./é.js \t\r\n./b.js';
  const cwd = scratch({
    bom: `\ufeff${text}`,
    utf16: Buffer.from(`\ufeff${text}`, 'utf16le'),
    'é.js': mark('a'),
    'b.js': `${mark('b')} exports.names = () => ran.map(([name]) => name);`,
  });
  for (const preload of ['bom', 'utf16']) {
    expect(await (await start({ cwd, preload })).call('./b.js', 'names', [], { cwd })).toEqual(['a', 'b']);
  }
});

test('a missing entry is a warning with file, line and the nearest name', async () => {
  const server = await serve(['--preload', 'list'], { list: '\n# x\nlodsh\n', 'node_modules/lodash/index.js': '' });
  expect(server.log).toMatch(/W Zygote +: list:3: Class not found for preloading: lodsh .*Did you mean "lodash"\?/);
});

test('a file that is listed without ./ gets the hint, and an entry that exits is named', async () => {
  const cwd = scratch({ list: 'a.js\n./a.js', 'a.js': 'process.exit(0)' });
  const { stderr } = runCli(['serve', '--socket-dir', 's', '--preload', 'list'], { cwd });
  expect(stderr).toMatch(/Did you mean ".\/a.js"\?[\s\S]*".\/a.js" \(list:2\) has ended the zygote with process.exit/);
});

test("a device's list starts a zygote, with a warning for each class", async (context) => {
  const server = await serve(['--preload', sharedData(context, 'preloaded-classes-android-5.1')]);
  expect(server.log).toMatch(/preloaded \d+ classes/);
  const missing = server.log.match(/Class not found for preloading/g).length;
  expect(missing + Number(/preloaded (\d+) classes/.exec(server.log)[1])).toBe(3005);
});

test.each([
  ["throw new TypeError('broken')", 'list:2: Error preloading ./bad.js. broken'],
  ["require('absent')", "list:2: Error preloading ./bad.js. Cannot find module 'absent'"],
  ['process.exit(3)', 'exited with code 3'],
  ['setInterval(() => {}, 1e6)', 'cannot fork: "./bad.js" (list:2) left 1 timer behind'],
  ["require('net').createServer().listen('\\0' + Math.random()).unref()", '"./bad.js" (list:2) left 1 socket'],
  [
    "new (require('worker_threads').Worker)('setInterval(() => {}, 1e6)', { eval: true }).unref()",
    /bad.js" \(list:2\) left 1 thread/,
  ],
])('an entry that does %s stops the start and is named', async (code, message) => {
  const cwd = scratch({ list: './good.js\n./bad.js\nnode:zlib', 'good.js': '', 'bad.js': code });
  await expect(api.startZygote({ cwd, preload: 'list' })).rejects.toThrow(message);
});

test("an entry's own error is the cause, and a promise that never settles is named", async () => {
  const cwd = scratch({ 'bad.js': "throw new TypeError('broken')", 'stuck.mjs': 'await new Promise(() => {});' });
  const error = await api.startZygote({ cwd, preload: ['./bad.js'] }).catch((thrown) => thrown);
  expect(error.cause.stack).toContain(`${join(cwd, 'bad.js')}:1:`);
  await expect(api.startZygote({ cwd, preload: ['./stuck.mjs'] })).rejects.toThrow(
    '"./stuck.mjs" (preload[0]) waits for',
  );
});

test('work that finishes by itself is waited for', async () => {
  const late = "setTimeout(() => require('fs').readFile(__filename, () => { exports.done = () => true; }), 20);";
  const cwd = scratch({ 'late.js': late });
  expect(await (await start({ cwd, preload: ['./late.js'] })).call('./late.js', 'done', [], { cwd })).toBe(true);
});

test('the warm-up runs in the zygote, and the hooks on each side of each fork', async () => {
  const cwd = scratch({
    'hooks.js': `const { beforeFork, afterFork } = ${runtime};
      const timer = setInterval(() => {}, 1e6);
      beforeFork(() => { clearInterval(timer); globalThis.forks = (globalThis.forks ?? 0) + 1; });
      afterFork(async () => { await require('fs').promises.stat('.'); console.log('after', process.env.NAME); });`,
    'warm.mjs': 'export default async () => { globalThis.warmedBy = process.pid; };',
    'job.js': 'console.log(warmedBy, forks);',
  });
  const zygote = await start({ cwd, preload: ['./hooks.js'], warmup: 'warm.mjs', pool: false });
  const outputs = [];
  for (const NAME of 'ab') outputs.push((await run(zygote, './job.js', [], { cwd, env: { NAME } })).stdout.split(/\s/));
  expect(outputs[0].slice(0, 3)).toEqual(['after', 'a', String(zygote.pid)]);
  expect(outputs[1].slice(0, 4)).toEqual(['after', 'b', String(zygote.pid), String(Number(outputs[0][3]) + 1)]);
});

test('a beforeFork hook that throws fails that request alone', async () => {
  const cwd = scratch({
    'hook.js': `let count = 0; ${runtime}.beforeFork(() => { if (++count === 1) throw 'not now'; });`,
  });
  const zygote = await start({ cwd, preload: ['./hook.js'], pool: false });
  await expect(zygote.fork('zygote.Empty')).rejects.toThrow('not now');
  expect((await run(zygote, 'zygote.Empty')).code).toBe(0);
});

test('a file that a preload closes late is not reopened in children', async () => {
  const cwd = scratch({
    'late.js': `const fs = require('fs'), fd = fs.openSync(__filename);
      ${runtime}.beforeFork(() => { try { if (fs.fstatSync(fd).isFile()) fs.closeSync(fd); } catch {} });`,
  });
  expect((await run(await start({ cwd, preload: ['./late.js'] }), 'zygote.Empty')).code).toBe(0);
});

test('a lazy zygote loads when it is asked to, and reports an entry that throws', async () => {
  const cwd = scratch({
    'a.js': mark('a'),
    'bad.js': 'null.x',
    'job.js': "exports.isLoaded = () => 'ran' in globalThis;",
  });
  const zygote = await start({ cwd, preload: ['./a.js'], lazyPreload: true });
  const isLoaded = () => zygote.call('./job.js', 'isLoaded', [], { cwd });
  expect([await isLoaded(), await zygote.preload(), await isLoaded(), await zygote.preload()]).toEqual([
    false,
    true,
    true,
    false,
  ]);
  const broken = await start({ cwd, preload: ['./bad.js'], lazyPreload: true, log: 'silent' });
  await expect(broken.preload()).rejects.toThrow('Error preloading ./bad.js');
});

test('natives that the preload registers are bound in children, with their signatures checked', async () => {
  const cwd = scratch({
    'natives.js': `const { registerNatives, loadLibrary, bindNative } = ${runtime};
      registerNatives('com/x/Math', [{ name: 'add', signature: '(II)I', fn: (a, b) => a + b }]);
      loadLibrary({ Java_com_x_Math_get_1pi: () => 3.14 });
      exports.invoke = (name, signature, ...args) => bindNative('com/x/Math', name, signature)(...args);`,
  });
  const zygote = await start({ cwd, preload: ['./natives.js'], checkJni: true });
  const invoke = (...args) => zygote.call('./natives.js', 'invoke', args, { cwd });
  expect([await invoke('add', '(II)I', 2, 3), await invoke('get_pi', '()D')]).toEqual([5, 3.14]);
  await expect(invoke('add', '(II)I', 2, 'three')).rejects.toThrow('JNI DETECTED ERROR');
  await expect(invoke('add', '(JJ)J')).rejects.toMatchObject({ name: 'UnsatisfiedLinkError' });
});
