// Adds 40 jobs, of which every tenth crashes its first child, and prints each result as a line of JSON.
import { Queue, QueueEvents } from 'bullmq';
import { connection, QUEUE } from './queue.mjs';

const queue = new Queue(QUEUE, { connection, defaultJobOptions: { attempts: 3 } });
const events = new QueueEvents(QUEUE, { connection });
await events.waitUntilReady();

const jobs = await queue.addBulk(
  Array.from({ length: 40 }, (_, index) => ({
    name: 'digest',
    data: { text: `text ${index}`, crashes: index % 10 === 0 ? 1 : 0 },
  })),
);
for (const job of jobs) console.log(JSON.stringify({ text: job.data.text, ...(await job.waitUntilFinished(events)) }));
await Promise.all([queue.close(), events.close()]);
