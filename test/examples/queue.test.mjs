import { execFile } from 'node:child_process';
import { scryptSync } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { root, scratch } from '../helpers/processes.mjs';
import { startRedis } from '../helpers/redis.mjs';
import { launch } from '../helpers/wire.mjs';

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
  const { port } = (await startRedis(context)).connection;
  const options = { cwd: installExample(), env: { ...process.env, REDIS_HOST: '127.0.0.1', REDIS_PORT: port } };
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

  for (const worker of workers) {
    worker.child.kill();
    expect(await worker.exited).toEqual({ code: 0, signal: null });
  }
  expect(workers.flatMap(({ log }) => log.match(/failed: .*SIGKILL/g) ?? [])).toHaveLength(4);
});
