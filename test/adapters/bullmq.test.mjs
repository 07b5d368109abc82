// BullMQ's own sandbox is the oracle: the same file runs under both, through a real Redis.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { isRunning, root, scratch, start } from '../helpers/processes.mjs';
import { startRedis } from '../helpers/redis.mjs';

const require = createRequire(join(root, 'test/tools/'));
const { FlowProducer, Queue, Worker } = require('bullmq');
const { zygoteProcessor } = require(join(root, 'dist/bullmq.js'));

const PROCESSOR = `const { DelayedError, UnrecoverableError, WaitingChildrenError, WaitingError } = require(${JSON.stringify(require.resolve('bullmq'))});
const steps = {
  async shape(job, token) {
    const { id, name, data, attemptsMade, progress, queueName, queueQualifiedName, prefix, opts, returnValue } = job;
    const kinds = Object.keys(job).sort().map((key) => [key, typeof job[key]]);
    return { id, name, data, attemptsMade, progress, queueName, queueQualifiedName, prefix, opts, returnValue, kinds, token: typeof token };
  },
  async report(job) {
    await job.updateProgress(10);
    await job.log('one');
    await job.updateProgress({ step: 2 });
    job.log('not awaited');
    await job.updateData({ ...job.data, more: true });
    process.send({ own: 'message' });
    return [job.progress, job.data];
  },
  nothing() {},
  json: () => ({ when: new Date(5), gone: undefined, map: new Map([[1, 2]]), bytes: Buffer.of(1) }),
  fail() { throw Object.assign(new RangeError('too far'), { code: 'E_FAR' }); },
  text() { throw 'only text'; },
  async unrecoverable() { throw new UnrecoverableError('for good'); },
  async delay(job, token) {
    if (job.data.again) return 'after the delay';
    await job.updateData({ again: true });
    await job.moveToDelayed(Date.now() + 1, token);
    throw new DelayedError();
  },
  async requeue(job, token) {
    if (job.data.again) return 'after the wait';
    await job.updateData({ again: true });
    await job.moveToWait(token);
    throw new WaitingError();
  },
  async parent(job, token) {
    if (await job.moveToWaitingChildren(token)) throw new WaitingChildrenError();
    return [await job.getChildrenValues(), await job.getIgnoredChildrenFailures(), await job.getDependenciesCount(), await job.getDependencies()];
  },
  async cancel(job, _token, signal) {
    const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
    await job.updateProgress('cancel me');
    await aborted;
    throw new UnrecoverableError('cancelled: ' + signal.reason);
  },
};
module.exports = (job, token, signal) => steps[job.name](job, token, signal);`;

/** Adds the jobs, and returns what Redis holds of each once all have ended. */
async function work(connection, processor, names, addMore = () => []) {
  const queue = new Queue('jobs', { connection });
  const worker = new Worker('jobs', processor, { connection });
  const progress = [];
  const ended = new Set();
  try {
    worker.on('progress', (job, value) =>
      value === 'cancel me' ? worker.cancelJob(job.id, 'enough') : progress.push(value),
    );
    const jobs = await queue.addBulk(
      names.map((name) => ({ name, data: { n: [1] }, opts: { attempts: 2, jobId: name } })),
    );
    const ids = [...jobs.map(({ id }) => id), ...(await addMore())];
    const onEnd = (job) => job.finishedOn && ended.add(job.id) && worker.emit('one');
    worker.on('completed', onEnd).on('failed', onEnd);
    for (const job of await queue.getJobs(['completed', 'failed'])) ended.add(job.id);
    while (!ids.every((id) => ended.has(id))) await once(worker, 'one');
    const records = { progress };
    for (const id of ids) {
      const { data, returnvalue, failedReason, attemptsMade, progress } = await queue.getJob(id);
      records[id] = {
        data,
        returnvalue,
        failedReason,
        attemptsMade,
        progress,
        logs: (await queue.getJobLogs(id)).logs,
      };
    }
    return records;
  } finally {
    await worker.close();
    await queue.obliterate({ force: true });
    await queue.close();
  }
}

test('a sandboxed processor gives the same under zygote as under BullMQ, on both backends', async (context) => {
  const { connection } = await startRedis(context);
  const file = join(scratch({ 'processor.js': PROCESSOR }), 'processor.js');
  const flows = new FlowProducer({ connection });
  onTestFinished(() => flows.close());
  const addFamily = async () => {
    const child = (name) => ({
      name,
      queueName: 'jobs',
      opts: { jobId: `${name}-child`, ignoreDependencyOnFailure: true },
    });
    await flows.add({
      name: 'parent',
      queueName: 'jobs',
      opts: { jobId: 'parent' },
      children: [child('json'), child('fail')],
    });
    return ['parent'];
  };
  const names = 'shape report nothing json fail text unrecoverable delay requeue cancel'.split(' ');
  const expected = await work(connection, file, names, addFamily);
  expect(expected).toMatchObject({
    progress: [10, { step: 2 }],
    report: { logs: ['one', 'not awaited'], data: { more: true } },
    fail: { failedReason: 'too far', attemptsMade: 2 },
    unrecoverable: { attemptsMade: 1 },
    delay: { returnvalue: 'after the delay' },
    cancel: { failedReason: 'cancelled: enough' },
  });
  for (const backend of ['fork', 'spawn']) {
    const zygote = await start({ backend, preload: [file], log: 'error' });
    expect(await work(connection, zygoteProcessor(zygote, file), names, addFamily)).toEqual(expected);
  }
});

test.for([
  ['a.mjs', 'export default async (job) => job.data.n;'],
  ['await.mjs', 'const key = await "n"; export default (job) => job.data[key];'],
  ['compiled.js', 'exports.__esModule = true; exports.default = (job) => job.data.n;'],
])('the processor may be %s', async ([name, source], context) => {
  const { connection } = await startRedis(context);
  const path = join(scratch({ [name]: source }), name);
  const file = name.endsWith('.js') ? path.slice(0, -3) : pathToFileURL(path);
  expect((await work(connection, zygoteProcessor(await start(), file), ['a'])).a.returnvalue).toEqual([1]);
});

test('a job that cannot answer fails with the cause, and each has a process of its own', async (context) => {
  const { connection } = await startRedis(context);
  const source = `const steps = {
      first: () => [process.pid, (globalThis.runs = (globalThis.runs ?? 0) + 1)],
      exit: () => process.exit(3),
      spin() { for (;;); },
      hoard() { for (const all = []; ; ) all.push(Buffer.alloc(1e6, 1)); },
      uncaught: () => new Promise(() => setTimeout(() => { throw new Error('later'); })),
      bigint: () => 1n,
      refused: (job) => job.moveToDelayed(Date.now(), 'not the token').catch(({ message }) => message),
      timer: () => setInterval(() => {}, 1e6) && process.pid,
    };
    module.exports = (job) => (steps[job.name] ?? steps.first)(job);`;
  const file = join(scratch({ 'processor.js': source }), 'processor.js');
  const zygote = await start({ preload: [file] });
  const names = 'first second exit hoard uncaught bigint refused timer'.split(' ');
  const records = await work(connection, zygoteProcessor(zygote, file, { maxMemory: 64e6 }), names);
  const failing = (text) => ({ failedReason: expect.stringContaining(text), attemptsMade: 2 });
  expect(records).toMatchObject({
    second: { returnvalue: [expect.any(Number), 1] },
    exit: failing('exited with code 3 before job exit was done'),
    hoard: failing('memory limit'),
    uncaught: failing('later'),
    bigint: failing('BigInt'),
    refused: { returnvalue: expect.stringContaining('Lock mismatch') },
  });
  expect(records.first.returnvalue[0]).not.toBe(records.second.returnvalue[0]);
  expect(isRunning(records.timer.returnvalue)).toBe(false);
  const timed = await work(connection, zygoteProcessor(zygote, file, { timeout: 50 }), ['spin']);
  expect(timed.spin).toMatchObject(failing('timed out after 50 ms'));
});

test('a wrong call is refused at once', async () => {
  const zygote = await start({ pool: false });
  expect(() => zygoteProcessor(zygote, './absent.js')).toThrow(/absent\.js" does not exist/);
  expect(() => zygoteProcessor(Promise.resolve(zygote), import.meta.url)).toThrow('what startZygote() or connect()');
  expect(() => zygoteProcessor(zygote, import.meta.url, { timout: 1 })).toThrow('no option "timout"');
});
