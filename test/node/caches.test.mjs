// The code cache and the self-test's verdict save time, and are never the reason for a failure.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FORK, starter } from '../helpers/starts.mjs';

const digestOf = (file) => createHash('sha256').update(readFileSync(file)).digest('hex');

test('a second start takes both caches as they are', () => {
  const { start, cached } = starter();
  const stamps = () => [...cached('code'), ...cached('self-test')].map((file) => [file, statSync(file).ino]);
  expect(start()).toEqual(FORK);
  const first = stamps();
  expect(first).toHaveLength(2);
  expect(start()).toEqual(FORK);
  expect(stamps()).toEqual(first);
});

test.for([
  ['empty', () => Buffer.alloc(0)],
  ['cut short', (bytes) => bytes.subarray(0, bytes.length >> 1)],
  ['overwritten in the middle', (bytes) => bytes.fill(0xff, 8192, bytes.length - 8192)],
  ['wrong in one bit', (bytes) => bytes.fill(bytes.at(-100) ^ 1, bytes.length - 100, bytes.length - 99)],
])('a code cache that is %s is replaced', ([, damage]) => {
  const { start, cached, execute } = starter();
  start();
  const [file] = cached('code');
  writeFileSync(file, damage(readFileSync(file)));
  const damaged = digestOf(file);
  // A tool has no embedder that could try again.
  expect(execute(['dist/cli.js', 'app_process', '/', './script.js']).status).toBe(7);
  expect(digestOf(file)).not.toBe(damaged);
  expect(start()).toEqual(FORK);
});

test('a folder in the place of the code cache does no harm', () => {
  const { start, cached } = starter();
  start();
  const [file] = cached('code');
  rmSync(file);
  mkdirSync(file);
  expect(start()).toEqual(FORK);
});

/** Stands for a cache that is whole and still crashes V8: one that is older than the file `spoilt`. */
const CRASH = `const fs = require('fs'), vm = require('vm'), { compileFunction } = vm;
  vm.compileFunction = (source, names, options) => {
    if (options?.produceCachedData) fs.rmSync('spoilt', { force: true });
    if (options?.cachedData && fs.existsSync('spoilt')) process.kill(process.pid, 'SIGKILL');
    return compileFunction(source, names, options);
  };`;

test('a start survives a crash that the code cache causes', () => {
  const { start, cwd } = starter({ 'crash.js': CRASH });
  const options = { execArgv: ['--require=./crash.js'] };
  start(options);
  writeFileSync(join(cwd, 'spoilt'), '');
  expect(start(options)).toEqual(FORK);
  expect(() => statSync(join(cwd, 'spoilt'))).toThrow('ENOENT');
});

test('a command that the code cache has crashed works the next time', () => {
  const { execute, cwd } = starter({ 'crash.js': CRASH });
  const run = () => execute(['--require=./crash.js', 'dist/cli.js', 'app_process', '/', './script.js']).status;
  expect(run()).toBe(7);
  writeFileSync(join(cwd, 'spoilt'), '');
  expect([run(), run(), run()]).toEqual([null, 7, 7]);
});

test('the verdict is for one set of options, start-up variables and limits', () => {
  const { start, cached } = starter();
  const limited = ['prlimit', `--as=${2 ** 40}`, process.execPath];
  const counts = [
    () => start(),
    () => start({}, { env: { OTHER: '1' } }),
    () => start({ execArgv: ['--expose-gc'] }),
    () => start({ env: { NODE_OPTIONS: '--no-warnings' } }),
    () => start({}, { env: { UV_THREADPOOL_SIZE: '2' } }),
    () => start({}, { node: limited }),
  ].map((attempt) => attempt().backend === 'fork' && cached('self-test').length);
  expect(counts).toEqual([1, 1, 2, 3, 4, 5]);
});

test('old code caches make room for new ones', () => {
  const { start, cached, folder } = starter();
  mkdirSync(folder, { mode: 0o700 });
  for (let age = 1; age <= 40; age++) {
    writeFileSync(join(folder, `code-${age}`), '');
    utimesSync(join(folder, `code-${age}`), 1000 - age, 1000 - age);
  }
  start();
  expect(cached('code')).toHaveLength(24);
  expect(cached('code')).toContain(join(folder, 'code-23'));
});
