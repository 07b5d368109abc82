// The half of bench/browser.ts that runs in the page.
import { startZygote } from './zygote.js';

const POOL = { min: 1, max: 4, refillThreshold: 1 };
/** After the pool is full, on both sides: the last job's worker has been torn down by then. */
const QUIET_MS = 150;
const FILL_LIMIT_MS = 60_000;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function inNewWorker() {
  const worker = new Worker('./cold.js', { type: 'module' });
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve({ reached: data });
    worker.onerror = ({ message }) => reject(new Error(`the new Worker failed: ${message}`));
  }).finally(() => worker.terminate());
}

async function fromPool(zygote) {
  const child = await zygote.fork('./job.js');
  const reached = await new Promise((resolve, reject) => {
    child.on('message', resolve);
    child.exited.then((status) => reject(new Error(`the job ended with ${JSON.stringify(status)}`)), reject);
  });
  child.kill();
  return { reached, missedPool: !child.pooled };
}

async function fullPool(zygote) {
  for (const limit = performance.now() + FILL_LIMIT_MS; zygote.stats().idle < POOL.max; await sleep(10)) {
    if (performance.now() > limit) throw new Error(`the pool is not full after ${FILL_LIMIT_MS} ms`);
  }
}

/** The first rounds are dropped: they fill the HTTP cache and V8's code cache. */
async function alternate(preload, dropped, rounds, sample) {
  const zygote = await startZygote({ preload: [preload], pool: POOL });
  const ways = { zygote: () => fromPool(zygote), baseline: inNewWorker };
  const samples = { zygote: [], baseline: [] };
  try {
    for (let round = -dropped; round < rounds; round++) {
      for (const [side, start] of Object.entries(ways)) {
        await fullPool(zygote);
        await sleep(QUIET_MS);
        const value = await sample(start, () => fullPool(zygote));
        if (round >= 0) samples[side].push(value);
      }
    }
    return samples;
  } finally {
    await zygote.close();
  }
}

export function firstStatement(preload, rounds) {
  return alternate(preload, 3, rounds, async (start) => {
    const requested = performance.timeOrigin + performance.now();
    const { reached, missedPool } = await start();
    if (missedPool) throw new Error('the job did not come from the pool');
    return reached - requested;
  });
}

export function sustainedRate(rounds, jobs, concurrency) {
  return alternate('./typescript.js', 0, rounds, async (start, refilled) => {
    const began = performance.now();
    let left = jobs;
    const client = async () => {
      while (left-- > 0) await start();
    };
    await Promise.all(Array.from({ length: concurrency }, client));
    // A round starts with a full pool, so it pays for leaving one.
    await refilled();
    return jobs / ((performance.now() - began) / 1000);
  });
}
