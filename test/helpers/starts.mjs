// A program that starts a zygote and uses it once, with a private folder that no other test has seen.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { root, scratch } from './processes.mjs';

const FILES = {
  'main.js': `require('./dist').startZygote({ pool: 1, ...JSON.parse(process.argv[2]) }).then(async (zygote) => {
      const sum = await zygote.call('./job.js', 'add', [1, 2]);
      const { code } = await (await zygote.fork('./script.js')).exited;
      console.log(JSON.stringify({ backend: zygote.backend, sum, code }));
      await zygote.close();
    }, ({ code, message }) => console.log(JSON.stringify({ rejected: message, code })));`,
  'job.js': "exports.add = async (a, b) => (await import('./module.mjs')).zero + a + b;",
  'module.mjs': 'export const zero = 0;',
  'script.js': "require('fs').promises.stat('/').then(() => { process.exitCode = 7; });",
};

export const FORK = { backend: 'fork', sum: 3, code: 7, lines: [] };
/** `why` is a pattern for the reason in the one line. */
export const spawnBecause = (why) => ({
  ...FORK,
  backend: 'spawn',
  lines: [expect.stringMatching(new RegExp(`^zygote: using the spawn backend, because .*${why.source}`))],
});

/** It has a copy of the package, which a test may damage. */
export function starter(files = {}) {
  const cwd = scratch({ ...FILES, ...files });
  chmodSync(cwd, 0o755);
  cpSync(join(root, 'dist'), join(cwd, 'dist'), { recursive: true, filter: (path) => !path.endsWith('types') });
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'));
  const TMPDIR = scratch();
  const folder = join(TMPDIR, `zygote-${process.getuid()}`);
  const execute = (args, { node = [process.execPath], env } = {}) =>
    spawnSync(node[0], [...node.slice(1), ...args], {
      cwd,
      env: { PATH: process.env.PATH, TMPDIR, ...env },
      encoding: 'utf8',
      timeout: 50_000,
    });
  return {
    cwd,
    folder,
    execute,
    /** What the program has found, and the lines of its stderr. */
    start(options = {}, how = {}) {
      const { stdout, stderr, status } = execute(['main.js', JSON.stringify(options)], how);
      expect(status, stderr).toBe(0);
      return { ...JSON.parse(stdout), lines: stderr.split('\n').filter(Boolean) };
    },
    cached: (kind) => readdirSync(folder).flatMap((name) => (name.startsWith(`${kind}-`) ? join(folder, name) : [])),
  };
}

/** A root's zygote gives a child to nobody, through the pool and directly. Prints what each can read and holds. */
export const AS_NOBODY = {
  'nobody.js': `require('fs').writeFileSync('secret', 'secret', { mode: 0o600 });
    (async () => {
      for (const pool of [1, false]) {
        const zygote = await require('./dist').startZygote({ pool, backend: 'fork' });
        console.log(JSON.stringify(await zygote.call('./probe.js', 'probe', [], { uid: 65534, gid: 65534 })));
        await zygote.close();
      }
    })();`,
  'probe.js': `const fs = require('fs');
    exports.probe = async () => {
      const read = await fs.promises.readFile('secret', 'utf8').catch((error) => error.code);
      const threads = fs.readdirSync('/proc/self/task').map((tid) => fs.readFileSync('/proc/self/task/' + tid + '/status', 'utf8'));
      return {
        read,
        uids: [...new Set(threads.flatMap((status) => /^Uid:(.*)/m.exec(status)[1].match(/\\d+/g)))],
        pollers: threads.filter((status) => /^Name:\\s*iou-sqp/.test(status)).length,
        variable: process.env.UV_USE_IO_URING ?? null,
      };
    };`,
};

export function expectNothingOfRoot({ stdout, stderr }, variable) {
  const line = JSON.stringify({ read: 'EACCES', uids: ['65534'], pollers: 0, variable });
  expect(stdout, stderr).toBe(`${line}\n${line}\n`);
}
