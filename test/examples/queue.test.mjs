import { execFile } from 'node:child_process';
import { scryptSync } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { needsProgram } from '../helpers/android-tools.mjs';
import { root, scratch } from '../helpers/processes.mjs';
import { launch } from '../helpers/wire.mjs';

async function startRedis() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const port = String(probe.address().port);
  await once(probe.close(), 'close');
  const args = ['--bind', '127.0.0.1', '--port', port, '--save', '', '--appendonly', 'no'];
  // It logs to stdout.
  const redis = launch('/bin/sh', ['-c', 'exec redis-server "$@" >&2', 'sh', ...args], { cwd: scratch() });
  await redis.logged('Ready to accept connections');
  return { REDIS_HOST: '127.0.0.1', REDIS_PORT: port };
}

/** A copy of the example, with links to the packages that its package.json names. */
function installExample() {
  const folder = scratch();
  cpSync(join(root, 'examples/queue'), folder, {
    recursive: true,
    filter: (path) => basename(path) !== 'node_modules',
  });
  mkdirSync(join(folder, 'node_modules'));
  const { dependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  for (const [name, range] of Object.entries(dependencies)) {
    const source = range.startsWith('file:') ? ['examples/queue', range.slice(5)] : ['test/tools/node_modules', name];
    symlinkSync(join(root, ...source), join(folder, 'node_modules', name));
  }
  return folder;
}

test('two BullMQ workers run each job in a fresh child, retry those that crash and lose none', async (context) => {
  needsProgram(context, 'redis-server');
  const options = { cwd: installExample(), env: { ...process.env, ...(await startRedis()) } };
  const workers = [0, 1].map(() => launch(process.execPath, ['worker.mjs'], options));
  await Promise.all(workers.map((worker) => worker.logged('is ready')));

  const { stdout } = await promisify(execFile)(process.execPath, ['produce.mjs'], { ...options, timeout: 50_000 });
  const results = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(results).toMatchObject(
    Array.from({ length: 40 }, (_, index) => ({
      text: `text ${index}`,
      digest: scryptSync(`text ${index}`, 'salt', 8).toString('hex'),
      attempt: index % 10 === 0 ? 2 : 1,
    })),
  );
  expect(new Set(results.map(({ pid }) => pid)).size).toBe(40);
  expect(new Set(results.map(({ worker }) => worker))).toEqual(new Set(workers.map(({ pid }) => pid)));

  for (const worker of workers) {
    worker.child.kill();
    expect(await worker.exited).toEqual({ code: 0, signal: null });
  }
  expect(workers.flatMap(({ log }) => log.match(/failed: .*SIGKILL/g) ?? [])).toHaveLength(4);
});
