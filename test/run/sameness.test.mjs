import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isRunning, until } from '../helpers/processes.mjs';
import { project } from '../helpers/project.mjs';

const SCRIPTS = {
  'main.js': `console.log(require.main === module, module.parent, module.paths, Object.keys(require.cache), process.argv,
    process.execArgv, process.argv0, process.title, 'send' in process, Object.keys(globalThis), new Error().stack,
    process.getActiveResourcesInfo().filter((name) => name === 'Timeout'));`,
  'main.mjs': `import dep from './dep.cjs'; import { lazy } from './dep.mjs';
    console.log(import.meta, dep, await lazy(), await new Promise((resolve) => setTimeout(resolve, 1, 'awaited')));`,
  'exit.js': `process.once('beforeExit', (code) => setImmediate(console.log, 'before', code));
    process.on('exit', (code) => { console.log('exit', code); process.exitCode = 260; });`,
  'throws.js': "require('./dep.cjs').fail();",
  'throws.mjs': "await 0; (await import('./dep.cjs')).default.fail();",
  'rejects.js': "Promise.reject(new TypeError('nobody listens'));",
  'missing.js': "require('absent');",
  'syntax.js': "require('./broken.js');",
  'syntax.mjs': "await import('./broken.mjs');",
  'static-syntax.mjs': "import './broken.mjs';",
  'unsettled.mjs': 'await new Promise(() => {});',
  'killed.js': "console.log('before'); process.kill(process.pid, 'SIGUSR2'); setInterval(() => {}, 1e6);",
  'crashes.js': "process.kill(process.pid, 'SIGSEGV'); setInterval(() => {}, 1e6);",
  'hooks.js': `const fs = require('fs'), { readFileSync } = fs; require('./dep.cjs'); delete require.cache[require.resolve('./dep.cjs')];
    fs.readFileSync = (...args) => readFileSync(...args).replace('original', 'rewritten'); console.log(require('./dep.cjs').text);`,
  'worker.js': "new (require('worker_threads').Worker)('./main.mjs');",
};
const DEPENDENCIES = {
  'dep.cjs':
    "exports.text = 'original'; exports.fail = () => { throw Object.assign(new Error('failed'), { code: 'E' }); };",
  'dep.mjs': "\ufeffexport const lazy = async () => (await import('./lazy.mjs')).default;",
  'lazy.mjs': 'export default import.meta.url;',
  'broken.js': 'let a;\nlet a;',
  'broken.mjs': 'export let a;\nlet a;',
};

test.each(Object.keys(SCRIPTS))('%s gives the same bytes and status', async (name) => {
  const { stdout, stderr, code, signal } = await project({ ...SCRIPTS, ...DEPENDENCIES }).compare([`./${name}`]);
  expect(stdout + stderr || code || signal).toBeTruthy();
});

test('arguments of every kind arrive, and Node options among them are not taken', async () => {
  const { compare } = project({ 'a.js': 'console.log(JSON.stringify(process.argv.slice(2)))' });
  const args = [
    '',
    'a\nb\r',
    'ü😀',
    '--',
    '--help',
    '-e',
    ...Array.from({ length: 8000 }, (_, index) => `word-${index}`),
  ];
  expect(JSON.parse(Buffer.from((await compare(['a.js', ...args])).stdout, 'latin1'))).toEqual(args);
});

test("a package that reads its surroundings while it loads sees this run's", async () => {
  const { run, execute, forked, cwd } = project({
    'node_modules/nosy/index.js': `const { argv, env } = process;
      module.exports = JSON.stringify([argv.slice(2), env, process.cwd(), process.umask(), new Date(0).toString(), require('tty').isatty(1)]);`,
    'a.js': "console.log(require('nosy'))",
    'sub/x': '',
  });
  await run(['a.js', 'first'], { env: { FIRST: '1', TZ: 'Asia/Tokyo', NODE_ENV: 'production' } });
  const script = 'cd sub; umask 027; exec "$@" ../a.js second';
  const options = { env: { Z: 'z', TZ: 'America/Lima', A: '', NODE_ENV: 'test' } };
  const launch = (...node) => execute(['/bin/sh', '-c', script, 'sh', process.execPath, ...node], options);
  const plain = await launch();
  expect(plain.stdout).toContain(`${cwd}/sub`);
  expect(await forked(() => launch(join(import.meta.dirname, '../../dist/cli.js'), 'run'))).toEqual(plain);
});

test.each([
  [{ LC_ALL: 'de_DE.UTF-8' }, '1.000.000'],
  [{ NODE_OPTIONS: '--stack-trace-limit=3 --max-old-space-size=200' }, ' 3 '],
  [{ NODE_PATH: 'lib' }, 'found'],
])('%j has its effect, also after a run without it', async (env, expected) => {
  const { compare, run } = project({
    'lib/extra.js': "module.exports = 'found';",
    'a.js': `let extra; try { extra = require('extra'); } catch {}
      console.log((1e6).toLocaleString(), Error.stackTraceLimit, extra, require('v8').getHeapStatistics().heap_size_limit < 5e8);`,
  });
  await run(['a.js']);
  expect((await compare(['a.js'], { env })).stdout).toContain(expected);
});

test("Node's own options, and the caller's limits and priority, reach the command", async () => {
  const { compareWith, compareInShell, execute } = project({
    'a.js': `console.log(process.execArgv, typeof gc, require('os').getPriority(), /open files +\\d+/.exec(require('fs').readFileSync('/proc/self/limits'))[0])`,
  });
  const { stdout } = await compareWith(([node, ...rest]) => execute([node, '--expose-gc', ...rest, 'a.js']));
  expect(stdout).toContain("[ '--expose-gc' ] function");
  expect((await compareInShell('ulimit -n 900; nice -n 3 "$@" a.js')).stdout).toMatch(/files +900/);
});

test('each run does its own work once, and no more', async () => {
  const mark = (name) => `require('fs').appendFileSync('marks', '${name} ');`;
  const { run, forked, settled, cwd } = project({
    'node_modules/acts/index.js': mark('package'),
    'tool.config.js': mark('config'),
    'a.js': `${mark('entry')} require('acts'); require('./tool.config.js'); if (process.argv[2]) import('./late.cjs');`,
    'late.cjs': mark('late'),
  });
  await run(['a.js']);
  await forked(() => run(['a.js', 'more']));
  await until(async () => (await settled())[0].compiledFiles === 4);
  await forked(() => run(['a.js']));
  expect(readFileSync(join(cwd, 'marks'), 'utf8')).toBe(
    'entry package config entry package config late entry package config ',
  );
});

test('a run uses the code that the zygote has compiled, for CommonJS and ES modules', async () => {
  const { run, forked, settled } = project({
    'a.mjs': `import './b.cjs'; import { Session } from 'node:inspector';
      const session = new Session(); session.connect();
      const ids = {}; session.on('Debugger.scriptParsed', ({ params }) => { (ids[params.url.split('/').pop()] ??= []).push(Number(params.scriptId)); });
      (0, eval)('1 //# sourceURL=mark'); session.post('Debugger.enable');
      console.log(JSON.stringify([ids['a.mjs'].length, ids['b.cjs'].length]));`,
    'b.cjs': 'exports.kept = () => {};',
  });
  await run(['a.mjs']);
  await until(async () => (await settled())[0].compiledFiles === 2);
  // A file that had been compiled again would be listed twice.
  expect((await forked(() => run(['a.mjs']))).stdout).toBe('[1,1]\n');
});

const CAT = { 'cat.js': 'process.stdin.pipe(process.stdout);' };

test('large binary input comes from a pipe or a file', async () => {
  const input = randomBytes(3 << 20);
  const { compare, compareInShell } = project({ ...CAT, input });
  expect((await compare(['cat.js'], { input })).stdout === input.toString('latin1')).toBe(true);
  expect((await compareInShell('"$@" cat.js < input > output; cmp input output; echo $?')).stdout).toBe('0\n');
});

test('big output reaches a slow reader whole, and a closed pipe gives the same error', async () => {
  const { compareInShell } = project({
    'big.js':
      "process.stdout.on('error', ({ code }) => { console.error(code); process.exit(7); }).write('line\\n'.repeat(2e5));",
  });
  const slow = await compareInShell('"$@" big.js | { n=0; while read -r _; do n=$((n+1)); done; echo $n; }');
  expect(slow.stdout).toBe('200000\n');
  const closed = await compareInShell('set -o pipefail; "$@" big.js | head -n 1');
  expect(closed).toMatchObject({ stdout: 'line\n', stderr: 'EPIPE\n', code: 7 });
});

test('a shared pipe is left blocking, and unread input is left for the next command', async () => {
  const { compareInShell } = project({
    'a.js': "process.stdin; console.log('out'); process.kill(process.pid, 'SIGINT'); for (;;);",
  });
  const script = 'echo rest | { "$@" a.js; grep flags /proc/self/fdinfo/[01] -h; cat; } | cat';
  expect((await compareInShell(`trap : INT; ${script}`)).stdout).toContain('rest');
});

test('inherited descriptors keep their numbers', async () => {
  const { compareInShell } = project({
    'a.js': "const fs = require('fs'); fs.writeSync(3, fs.readFileSync(process.argv[2])); fs.writeSync(7, 'seven');",
  });
  const script = '"$@" a.js <(echo substituted) 3>&1 7>&2';
  expect(await compareInShell(script)).toMatchObject({ stdout: 'substituted\n', stderr: 'seven' });
});

const WAITS = {
  'a.js': `if (process.argv[2]) process.on(process.argv[2], (name) => { console.log(name); process.exit(5); });
    setInterval(() => {}, 1e6); console.error(process.pid);`,
};

test.each([
  ['SIGTERM', []],
  ['SIGINT', ['SIGINT']],
  ['SIGHUP', []],
  ['SIGUSR1', ['SIGUSR1']],
  ['SIGKILL', []],
])('%s sent to the client, with the handlers %j, has the same result', async (signal, args) => {
  const { compareWith, begin, finish } = project(WAITS);
  await compareWith(async (node) => {
    const child = begin([...node, 'a.js', ...args]);
    const pid = Number((await once(child.stderr, 'data'))[0]);
    child.kill(signal);
    const result = await finish(child);
    await until(() => !isRunning(pid));
    return result;
  });
});

test('a package bin is found from a subfolder, and sees the path that a shell would give', async () => {
  const { cwd, compareWith, execute } = project({
    'node_modules/tool/cli.js': '#!/usr/bin/env node\nconsole.log(process.argv.slice(1), __filename)',
    'node_modules/.bin/x': '',
    'sub/x': '',
  });
  const bin = join(cwd, 'node_modules/.bin/tool');
  symlinkSync('../tool/cli.js', bin);
  chmodSync(bin, 0o755);
  await compareWith((node) => execute([...node, node.length > 1 ? 'tool' : bin, '-x'], { cwd: join(cwd, 'sub') }));
});

test.each([
  ['cjs', "require('node:v8')", 'exports.functions ='],
  ['mjs', "(await import('node:v8'))", "import fs, { stat as other } from 'node:fs'; export const functions ="],
])('the zygote compiles the functions of a .%s file too', async (ending, v8, start) => {
  const bodies = Array.from({ length: 5000 }, (_, index) => `(a) => [${`a + ${index},`.repeat(40)}]`);
  const { run, settled, forked } = project({
    [`a.${ending}`]: `${start} [${bodies}]; console.log(${v8}.getHeapCodeStatistics().bytecode_and_metadata_size);`,
  });
  const megabytes = async () => Number((await run([`a.${ending}`])).stdout) / 1e6;
  const plain = await megabytes();
  await until(async () => (await settled())[0].compiledFiles === 1);
  // The functions come to over 3 MB, and the zygote's own to about 1.
  expect((await forked(megabytes)) - plain).toBeGreaterThan(3);
});
