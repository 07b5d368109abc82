// BullMQ's jobs a second through a real Redis: in a forked child, in a new process, and in BullMQ's reused one.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startZygote } from 'zygote';
import { zygoteProcessor } from 'zygote/bullmq';
import { percentile } from '../src/client/stats';
import { formatRows, job, root, sampleInTurns, spread, verdict } from './harness';

const ROUNDS = 5;
const CONCURRENCY = 2;
const FILE = job('queue-processor');
const { Queue, Worker } = createRequire(join(root, 'test/tools/'))('bullmq');

interface Way {
  name: string;
  processor: unknown;
  jobs: number;
  isolates: boolean;
}

async function startRedis(path: string): Promise<ChildProcess> {
  const redis = spawn('redis-server', ['--port', '0', '--unixsocket', path, '--save', ''], {
    stdio: ['ignore', 'pipe', 2],
  });
  let log = '';
  while (!/ready to accept/i.test(log)) log += await once(redis.stdout as NodeJS.ReadableStream, 'data');
  return redis;
}

/** Returns a function that measures one round, and one that ends it all. */
function prepare({ name, processor, jobs, isolates }: Way, index: number, path: string) {
  const options = { connection: { path }, concurrency: CONCURRENCY };
  const [queue, worker] = [new Queue(`way${index}`, options), new Worker(`way${index}`, processor, options)];
  // BullMQ has no option for it.
  if (isolates && worker.childPool) worker.childPool.release = (child: unknown) => worker.childPool.kill(child);
  const round = async (): Promise<number> => {
    const pids: number[] = [];
    const done = new Promise<void>((resolve, reject) => {
      worker.removeAllListeners('completed').removeAllListeners('failed');
      worker.on('completed', (_: unknown, { pid }: { pid: number }) => pids.push(pid) === jobs && resolve());
      worker.on('failed', (_: unknown, error: Error) => reject(error));
    });
    const start = performance.now();
    await queue.addBulk(Array(jobs).fill({ name: 'parse', data: { source: 'let a: number = 1' } }));
    await done;
    if (isolates && new Set(pids).size < jobs) throw new Error(`${name}: two jobs have shared a process`);
    return (1000 * jobs) / (performance.now() - start);
  };
  return { round, close: () => Promise.all([worker.close(), queue.close()]) };
}

export async function* compareQueues(): AsyncGenerator<string> {
  if (spawnSync('redis-server', ['--version']).error) return yield 'The queue is left out: there is no redis-server.';
  const folder = mkdtempSync(join(tmpdir(), 'zygote-bench-'));
  const path = join(folder, 'redis');
  const redis = await startRedis(path);
  const zygote = await startZygote({ preload: [FILE], backend: 'fork' });
  const warmed = await startZygote({ warmup: job('queue-warmup'), backend: 'fork' });
  const ways: Way[] = [
    { name: 'Sandboxed, a new process for each job', processor: FILE, jobs: 12, isolates: true },
    { name: '`zygoteProcessor`', processor: zygoteProcessor(zygote, FILE), jobs: 200, isolates: true },
    { name: 'The same, with a warm-up', processor: zygoteProcessor(warmed, FILE), jobs: 200, isolates: true },
    { name: 'Sandboxed, reused processes: **not isolating**', processor: FILE, jobs: 2000, isolates: false },
  ];
  const prepared = ways.map((way, index) => prepare(way, index, path));
  try {
    // The first round starts the reused processes, and is not counted.
    const rates = (
      await sampleInTurns(
        1 + ROUNDS,
        prepared.map(({ round }) => round),
      )
    ).map((all) => all.slice(1));
    const rows = rates.map((rate, index) => {
      const [ratio = '', met = ''] = verdict(percentile(rate, 50) / percentile(rates[0] ?? [], 50), 20);
      return [
        ways[index]?.name ?? '',
        spread(rate, '/s'),
        index > 0 ? ratio : '',
        index > 0 && ways[index]?.isolates ? met : '',
      ];
    });
    yield formatRows(['BullMQ processor', `Jobs, ${CONCURRENCY} at a time`, 'Ratio', 'Target'], rows);
  } finally {
    await Promise.all([zygote.close(), warmed.close(), ...prepared.map(({ close }) => close())]);
    if (redis.kill()) await once(redis, 'exit');
    rmSync(folder, { recursive: true, force: true });
  }
}
