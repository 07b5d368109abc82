// Goes once through each part that depends on the processor. It does without Vitest, which is slow under emulation.
import { deepStrictEqual, match, notStrictEqual, strictEqual } from 'node:assert';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { startZygote } from '../../dist/index.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const FILES = {
  'package.json': '{}',
  'job.cjs': `const fs = require('node:fs');
    const kept = Array.from({ length: 2e5 }, (_, n) => ({ n }));
    const file = fs.openSync(__filename);
    exports.random = () => [Math.random(), crypto.randomUUID()].join();
    exports.work = async () => ({
      threadPool: (await fs.promises.readFile(__filename)).length > 0,
      subprocess: require('node:child_process').spawnSync('/bin/true').status === 0,
      worker: await new Promise((done) => new (require('node:worker_threads').Worker)('1', { eval: true }).on('exit', (code) => done(code === 0))),
      collection: gc() ?? kept.every(({ n }, index) => n === index),
      frozenHeap: fs.readFileSync('/proc/self/maps', 'utf8').includes('zygote-heap'),
      ownOffset: fs.readFileSync(file).length > 0,
    });
    exports.spin = () => { for (;;); };`,
  'script.cjs': "console.log(process.argv[2], require('./library.cjs')); process.exitCode = 7;",
  'library.cjs': "module.exports = 'first';",
  'vitest.config.mjs':
    "import { zygotePool } from 'zygote/vitest'; export default { test: { pool: zygotePool({ preload: ['./library.cjs'] }), globals: true } };",
  'a.test.mjs':
    "test('is forked', () => expect(require('node:fs').readFileSync('/proc/' + process.ppid + '/cmdline', 'utf8')).toMatch(/zygote|app_process/));",
};

process.chdir(mkdtempSync(join(tmpdir(), 'zygote-smoke-')));
for (const [name, content] of Object.entries(FILES)) writeFileSync(name, content);

async function check(name, action) {
  await action();
  console.log(`ok: ${name}`);
}

console.log(
  process.version,
  process.arch,
  /KernelPageSize:\s*(.*)/.exec(readFileSync('/proc/self/smaps', 'utf8'))[1],
  'pages',
);

await check('calls and scripts, from the pool and directly', async () => {
  const env = { ...process.env, ZYGOTE_FROZEN_HEAP: 'always' };
  const zygote = await startZygote({
    backend: 'fork',
    preload: ['./job.cjs'],
    execArgv: ['--expose-gc'],
    pool: 1,
    env,
  });
  const job = zygote.proxy('./job.cjs');
  for (const result of await Promise.all([job.work(), job.work()]))
    deepStrictEqual(
      Object.keys(result).filter((key) => !result[key]),
      [],
    );
  notStrictEqual(await job.random(), await job.random());
  strictEqual(
    await zygote
      .proxy('./job.cjs', { timeout: 500 })
      .spin()
      .catch(({ code }) => code),
    'ETIMEDOUT',
  );
  if (process.getuid() === 0)
    strictEqual(await zygote.call('node:process', 'getuid', [], { uid: 99, gid: 99, cwd: '/' }), 99);
  const child = await zygote.fork('./script.cjs', ['word'], { stdio: 'pipe' });
  deepStrictEqual([await text(child.stdout), await child.exited], ['word first\n', { code: 7, signal: null }]);
  await zygote.close();
});

await check('zygote run is warm, and sees a change', async () => {
  const cli = (...args) => spawnSync(process.execPath, [join(root, 'dist/cli.js'), ...args], { encoding: 'utf8' });
  const status = () => JSON.parse(cli('status', '--json').stdout)[0];
  const expectRun = (said) => {
    const { stdout, stderr, status: code } = cli('run', './script.cjs', 'word');
    deepStrictEqual([stdout, stderr, code], [`word ${said}\n`, '', 7]);
  };
  expectRun('first');
  for (let now = status(); now.state !== 'ready'; now = status()) {
    strictEqual(now.reason, null);
    await sleep(2000);
  }
  expectRun('first');
  writeFileSync('library.cjs', "module.exports = 'other';");
  expectRun('other');
  match(cli('status').stdout, /runs +[23] served\n/);
  cli('stop');
});

if (process.argv.includes('--with-pool')) {
  await check('the Vitest pool forks', () => {
    mkdirSync('node_modules');
    symlinkSync(root, 'node_modules/zygote');
    symlinkSync(join(root, 'node_modules/vitest'), 'node_modules/vitest');
    match(execFileSync(process.execPath, ['node_modules/vitest/vitest.mjs', 'run'], { encoding: 'utf8' }), /1 passed/);
  });
}
