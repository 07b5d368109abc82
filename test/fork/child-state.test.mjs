import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { packagePath, run, scratch, start } from '../helpers/processes.mjs';

describe.each([true, false])('with pool: %s', (pool) => {
  test('a child has its own pid, cwd, env and clock, also as a preloaded module sees them', async () => {
    const cwd = scratch({
      'sub/x': '',
      'look.mjs': `import { pid, env } from 'node:process';
        process.cwd();
        export const look = () => ({
          pids: [pid, process.pid, process.ppid], cwd: process.cwd(), env: { ...env }, umask: process.umask(),
          origin: performance.timeOrigin, ages: [performance.now(), process.uptime() * 1000], now: Date.now(),
        });`,
    });
    const launched = Date.now();
    const zygote = await start({ cwd, pool, preload: ['./look.mjs'], env: { ...process.env, OF_ZYGOTE: '1' } });
    const seen = await zygote.call('../look.mjs', 'look', [], { cwd: join(cwd, 'sub'), env: { A: 'b=c\n', E: '' } });
    expect(seen).toMatchObject({ cwd: realpathSync(join(cwd, 'sub')), umask: process.umask() });
    expect(seen.env).toEqual({ A: 'b=c\n', E: '' });
    expect(seen.pids).toEqual([seen.pids[0], seen.pids[0], zygote.pid]);
    expect(seen.pids[0]).not.toBe(zygote.pid);
    expect(seen.origin).toBeGreaterThanOrEqual(launched);
    for (const age of seen.ages) expect(age).toBeLessThanOrEqual(Date.now() - seen.origin + 1);
  });

  test('no two children share any source of randomness', async () => {
    const cwd = scratch({
      'draw.js': `const crypto = require('crypto'), vm = require('vm');
        const { random } = Math, { randomUUID, randomInt } = crypto, context = vm.createContext();
        const sources = {
          math: () => Math.random(), saved: random, oldContext: () => vm.runInContext('Math.random()', context),
          newContext: () => vm.runInNewContext('Math.random()'), uuid: randomUUID, int: () => randomInt(2 ** 47),
          webUuid: () => crypto.webcrypto.randomUUID(), unbuffered: () => randomUUID({ disableEntropyCache: true }),
          bytes: () => crypto.randomBytes(8).toString('hex'), values: () => crypto.getRandomValues(new Uint32Array(2)).join(),
        };
        exports.draw = () => Object.entries(sources).map(([name, source]) => name + source());
        exports.draw();`,
    });
    const zygote = await start({ cwd, pool, preload: ['./draw.js'], log: 'error' });
    const drawn = await Promise.all(Array.from({ length: 6 }, () => zygote.call('./draw.js', 'draw', [], { cwd })));
    expect(drawn.flat()).toEqual([...new Set(drawn.flat())]);
  });
});

test('Math.random is uniform in [0, 1)', async () => {
  const cwd = scratch({ 'draw.js': 'exports.draw = () => Float64Array.from({ length: 100_000 }, Math.random);' });
  const counts = Array(10).fill(0);
  for (const value of await (await start()).call('./draw.js', 'draw', [], { cwd })) counts[Math.floor(value * 10)]++;
  expect(counts).toHaveLength(10);
  // Ten standard deviations.
  for (const count of counts) expect(Math.abs(count - 10_000)).toBeLessThan(950);
});

test('what Node derives from the environment follows the request', async () => {
  const cwd = scratch({
    'warm.js': 'new Date().toString(); (1e6).toLocaleString(); require("util").debuglog("mine")("");',
    'lib/found.js': 'module.exports = 1;',
    'look.js': `console.log(new Date(0).toString(), (1e6).toLocaleString(), new Intl.DateTimeFormat().resolvedOptions(),
      require('found'), require('os').homedir(), require('os').tmpdir(), require('util').debuglog('mine').enabled);`,
  });
  const zygote = await start({ cwd, preload: ['./warm.js'], env: { TZ: 'Europe/Paris', LANG: 'fr_FR.UTF-8' } });
  const base = { NODE_PATH: join(cwd, 'lib'), HOME: cwd };
  for (const env of [{ ...base, TZ: 'Asia/Tokyo', LC_ALL: 'de_DE.UTF-8', TMPDIR: '/x', NODE_DEBUG: 'mine' }, base]) {
    const plain = spawnSync(process.execPath, ['look.js'], { cwd, env, encoding: 'utf8' });
    expect((await run(zygote, './look.js', [], { cwd, env })).stdout).toBe(plain.stdout);
  }
});

test("streams that the preload saved lead to the child's, and the preload's output is not repeated", () => {
  const cwd = scratch({
    'talk.js': `const { stdout } = process, { log } = console;
      log('preload'); stdout.write('x'.repeat(200_000) + '\\n');
      exports.talk = () => { stdout.write('saved\\n'); log('console'); };`,
    'job.js': "require('./talk.js').talk();",
    'main.js': `require(${JSON.stringify(packagePath)}).startZygote({ preload: ['./talk.js'] }).then(async (zygote) => {
      const child = await zygote.fork('./job.js', { stdio: 'pipe' });
      child.stdout.pipe(process.stderr);
    });`,
  });
  const { stdout, stderr } = spawnSync(process.execPath, ['main.js'], { cwd, encoding: 'utf8' });
  expect([stdout, stderr]).toEqual([`preload\n${'x'.repeat(200_000)}\n`, 'saved\nconsole\n']);
});

test('a file that the preload left open has an offset of its own in each child', async () => {
  const cwd = scratch({
    data: 'abcdef',
    'read.js': `const fs = require('fs'), fd = fs.openSync(__dirname + '/data'), byte = Buffer.alloc(1);
      exports.next = () => fs.readSync(fd, byte) && String(byte);
      exports.next();`,
  });
  const zygote = await start({ cwd, preload: ['./read.js'] });
  const next = () => zygote.call('./read.js', 'next', [], { cwd });
  expect([await next(), await next()]).toEqual(['b', 'b']);
});
