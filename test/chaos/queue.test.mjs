// Three BullMQ workers, of which each part is killed while they work.
import { readFileSync, readlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { childrenOf, isRunning, packagePath, root, scratch, until } from '../helpers/processes.mjs';
import { startRedis } from '../helpers/redis.mjs';
import { launch } from '../helpers/wire.mjs';

const JOBS = 2000;
const require = createRequire(join(root, 'test/tools/'));
const { Queue } = require('bullmq');

const FILES = {
  // Every hundredth job waits to be killed, the first time that it runs.
  'processor.js': `const { appendFileSync } = require('node:fs');
    module.exports = async (job) => {
      appendFileSync('pids', process.pid + '\\n' + process.ppid + '\\n');
      if (job.data.n % 100 === 0 && job.attemptsStarted === 1) {
        console.error('victim ' + process.pid + ';');
        await new Promise(() => {});
      }
      await job.updateProgress(50);
      return 2 * job.data.n;
    };`,
  'worker.js': `const { Worker } = require(${JSON.stringify(require.resolve('bullmq'))});
    const { zygoteProcessor } = require(${JSON.stringify(join(root, 'dist/bullmq.js'))});
    require(${JSON.stringify(packagePath)}).startZygote({ preload: ['./processor.js'], backend: 'fork' }).then((zygote) => {
      const options = { connection: JSON.parse(process.argv[2]), concurrency: 2, lockDuration: 4000, stalledInterval: 1000, maxStalledCount: 9 };
      const worker = new Worker('jobs', zygoteProcessor(zygote, './processor.js'), options).on('error', () => {});
      process.on('SIGTERM', () => worker.close().then(() => zygote.close()));
      console.error('zygote ' + zygote.pid + ';');
    });`,
};

test('every job completes though children, a zygote, a worker and Redis are killed', {
  timeout: 240_000,
}, async (context) => {
  const redis = await startRedis(context, ['--appendonly', 'yes', '--appendfsync', 'always']);
  const cwd = scratch(FILES);
  const workers = [0, 1, 2].map(() =>
    launch(process.execPath, ['worker.js', JSON.stringify(redis.connection)], { cwd, endSignal: 'SIGKILL' }),
  );
  const zygotes = await Promise.all(workers.map(async (worker) => Number((await worker.logged(/zygote (\d+);/))[1])));
  const queue = new Queue('jobs', { connection: redis.connection }).on('error', () => {});
  onTestFinished(() => queue.close());
  await queue.addBulk(Array.from({ length: JOBS }, (_, n) => ({ name: 'double', data: { n }, opts: { attempts: 9 } })));

  const killed = new Set();
  const killVictims = () => {
    for (const [, pid] of workers.flatMap(({ log }) => [...log.matchAll(/victim (\d+);/g)])) {
      if (!killed.has(pid) && killed.add(pid) && isRunning(pid)) process.kill(Number(pid), 'SIGKILL');
    }
  };
  const reach = (count) =>
    vi.waitUntil(async () => killVictims() ?? (await queue.getCompletedCount()) >= count, {
      timeout: 100_000,
      interval: 50,
    });
  const idle = [];
  await reach(400);
  idle.push(...childrenOf(zygotes[0]));
  process.kill(zygotes[0], 'SIGKILL');
  await reach(800);
  idle.push(...childrenOf(zygotes[1]));
  workers[1].child.kill('SIGKILL');
  await reach(1200);
  await redis.crashAndRestart();
  await reach(JOBS);

  const results = (await queue.getCompleted()).map(({ data, returnvalue }) => [data.n, returnvalue]);
  expect(results.sort(([a], [b]) => a - b)).toEqual(Array.from({ length: JOBS }, (_, n) => [n, 2 * n]));
  expect(await queue.getFailedCount()).toBe(0);
  expect(killed.size).toBeGreaterThan(10);
  for (const worker of [workers[0], workers[2]]) {
    idle.push(...childrenOf(worker.pid).flatMap(childrenOf));
    worker.child.kill();
    expect(await worker.exited).toEqual({ code: 0, signal: null });
  }
  // By its folder, since a pid may be another's by now.
  const isOurs = (pid) => isRunning(pid) && cwdOf(pid) === cwd;
  const pids = [...new Set(readFileSync(join(cwd, 'pids'), 'utf8').trim().split('\n')), ...zygotes, ...idle];
  await until(() => !pids.some(isOurs));
});

function cwdOf(pid) {
  try {
    return readlinkSync(`/proc/${pid}/cwd`);
  } catch {
    return undefined;
  }
}
