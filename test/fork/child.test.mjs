// Each script runs under a plain Node and in a child, and the two must agree.
import { spawnSync } from 'node:child_process';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { api, root, run, scratch } from '../helpers/processes.mjs';

const ADD_WASM = 'AGFzbQEAAAABBwFgAn9/AX8DAgEABwcBA2FkZAAACgkBBwAgACABags=';

const WORKS = {
  'timers.js': `setTimeout(() => { setImmediate(console.log, 'immediate'); console.log('timeout'); }, 5);
    Promise.resolve().then(() => console.log('microtask')); process.nextTick(() => console.log('tick'));`,
  'thread-pool.mjs': `import fs from 'node:fs/promises'; import zlib from 'node:zlib'; import { promisify } from 'node:util';
    import { pbkdf2 } from 'node:crypto'; import { lookup } from 'node:dns/promises';
    await fs.writeFile('data', await promisify(zlib.gzip)('text'));
    console.log(String(zlib.gunzipSync(await fs.readFile('data'))), await promisify(pbkdf2)('a', 'b', 9, 4, 'sha1'));
    console.log(await lookup('localhost', 4));`,
  'fetch.js': `const server = require('http').createServer((_, reply) => reply.setHeader('connection', 'close').end('served'));
    server.listen(0, '127.0.0.1', async () => {
      console.log(await (await fetch('http://127.0.0.1:' + server.address().port)).text());
      server.close();
    });`,
  'child-process.js': `const { execSync, exec, fork } = require('child_process');
    if (process.argv[2]) process.send(process.execArgv);
    else exec('grep SigBlk /proc/self/status; exit 3', (error, out) => {
      console.log(String(execSync('echo sync')), out, error.code);
      fork(__filename, ['inner']).on('message', console.log);
    });`,
  'worker.js': `const { Worker } = require('worker_threads');
    new Worker("require('worker_threads').parentPort.postMessage(6 * 7)", { eval: true }).on('message', console.log);`,
  'worker-at-exit.js': `new (require('worker_threads').Worker)('for (;;);', { eval: true }).on('online', () => process.exit(4));`,
  'worker-at-crash.js': `new (require('worker_threads').Worker)('for (;;);', { eval: true }).on('online', () => { throw 4; });`,
  'wasm.mjs': `const { instance } = await WebAssembly.instantiate(Buffer.from('${ADD_WASM}', 'base64'));
    console.log(instance.exports.add(2, 3), (await import('data:text/javascript,export default 1')).default);`,
  'collect-and-optimize.js': `let kept = [], sum = 0;
    for (let index = 0; index < 3e6; index++) { if (kept.length > 3e5) kept = []; kept.push({ index }); sum += index % 7; }
    console.log(sum, require('${root}node_modules/typescript').transpile('let a: number = 1'));`,
  'wait-async.js': `const keep = setInterval(() => {}, 1e6);
    Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20).value.then((why) => { console.log(why); clearInterval(keep); });`,
  'watch.js': `const fs = require('fs'); const watcher = fs.watch('.', () => { watcher.close(); console.log('seen'); });
    fs.writeFileSync('touched', 'x');`,
  'signal.js': `const keep = setInterval(() => {}, 1e6);
    process.once('SIGTERM', (name) => { console.log(name); process.kill(process.pid, 'SIGTERM'); });
    process.kill(process.pid, 'SIGTERM');`,
  'main.js': 'console.log(require.main === module, process.argv.slice(1), process.execArgv, module.id, process.title);',
  'main.mjs': 'console.log(import.meta.url, import.meta.main, process.mainModule);',
  'exit-code.js': `process.exitCode = 3; process.once('beforeExit', () => setTimeout(console.log, 1, 'more'));
    process.on('exit', (code) => { console.log('exit', code); process.exitCode = 5; });`,
  'exit.js': "process.on('exit', console.log); process.exit(9); console.log('not reached');",
  'big-output.js': "process.stdout.write('x'.repeat(900_000));",
  'handled.js': "process.on('uncaughtException', (error) => console.log(error.message)); throw new Error('caught');",
  'throws.js': "process.on('exit', console.log); setImmediate(() => { throw new Error('uncaught'); });",
  'rejects.js': "Promise.reject(new Error('unhandled'));",
  'throws-at-exit.js': "process.on('exit', () => { throw new Error('at exit'); });",
  'handler-throws.js': "process.on('uncaughtException', () => { throw new Error('again'); }); throw 1;",
  'syntax.mjs': 'let let',
  'unsettled.mjs': 'await new Promise(() => {});',
  'abort.js': 'process.kill(process.pid, 9);',
};

let zygote;
beforeAll(async () => {
  zygote = await api.startZygote({ cwd: root, preload: ['typescript'] });
});
afterAll(() => zygote.close());

/** docs/api.md lists these frames, which lie under a listener on `process`. */
const withoutOwnFrames = (text) =>
  text
    .replace(/^ +at process\.(?:emit|_fatalException) \(.*runtime-main\.js.*\n/gm, '')
    .replace(/at (node:internal\/process\/execution:\d+:\d+)$/m, 'at process._fatalException ($1)');

test.each(Object.keys(WORKS))('%s does in a child what it does in a plain Node', async (name) => {
  const cwd = scratch({ [name]: WORKS[name] });
  const plain = spawnSync(process.execPath, [`./${name}`], { cwd, encoding: 'utf8' });
  const { stdout, stderr, code, signal } = await run(zygote, `./${name}`, [], { cwd });
  expect({ stdout, stderr: withoutOwnFrames(stderr), code, signal }).toEqual({
    stdout: plain.stdout,
    stderr: plain.stderr,
    code: plain.status,
    signal: plain.signal,
  });
});
