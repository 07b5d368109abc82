// Takes jobs from the queue and runs each in a fresh child. Start one on every machine.
import { fileURLToPath } from 'node:url';
import { Worker } from 'bullmq';
import { startZygote } from 'zygote';
import { connection, QUEUE } from './queue.mjs';

/** @typedef {{ id: string, data: unknown, attemptsMade: number }} Job */

const concurrency = 2;
const file = fileURLToPath(new URL('job.cjs', import.meta.url));
const zygote = await startZygote({ preload: [file], concurrency });

/** A child that dies rejects the call, which BullMQ counts as a failed attempt. @param {Job} job */
async function run(job) {
  const result = await zygote.call(file, 'digest', [job.data, job.attemptsMade + 1], { timeout: 30_000 });
  return { .../** @type {object} */ (result), worker: process.pid };
}

/** @param {Job | undefined} job @param {Error} error */
const logFailure = (job, error) => console.error(`Job ${job?.id} failed: ${error.message}`);

const worker = new Worker(QUEUE, run, { connection, concurrency }).on('failed', logFailure).on('error', console.error);
for (const signal of ['SIGTERM', 'SIGINT']) {
  // The worker first, since it waits for its running jobs.
  process.once(signal, () => worker.close().then(() => zygote.close()));
}
await worker.waitUntilReady();
console.error(`Worker ${process.pid} is ready`);
