// Takes jobs from the queue and runs each in a fresh child. Start one on every machine.
import { Worker } from 'bullmq';
import { startZygote } from 'zygote';
import { zygoteProcessor } from 'zygote/bullmq';
import { connection, QUEUE } from './queue.mjs';

const file = new URL('processor.cjs', import.meta.url);
const zygote = await startZygote({ preload: [file] });
const worker = new Worker(QUEUE, zygoteProcessor(zygote, file, { timeout: 30_000 }), { connection, concurrency: 2 });

worker.on('failed', (/** @type {unknown} */ _job, /** @type {Error} */ error) =>
  console.error(`A job failed: ${error.message}`),
);
// The worker first, since it waits for its running jobs.
for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => worker.close().then(() => zygote.close()));
await worker.waitUntilReady();
console.error(`Worker ${process.pid} is ready`);
