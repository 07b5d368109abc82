// npm run soak [-- forks]: many forks from one zygote. It fails on a crash, a hang, a zombie or a leak.
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startZygote, type Zygote } from 'zygote';
import { runLoad } from '../src/cli/load';
import { childrenOf, procField } from '../src/linux/proc';
import { checkInteger, numberIn } from '../src/runtime/usage';
import { describeMachine, job, root } from './harness';

const STAGES = 10;
const CONCURRENCY = 4;
const COLLECT_HARD_EVERY = 100;
const JOB_TIMEOUT_MS = 60_000;
const SETTLE_LIMIT_MS = 5000;
/** Over the second half of the run. A few megabytes are normal, since memory levels off only after some 20,000 forks. */
const MAX_GROWTH_MB = 8;
const POOL = 2;

interface Reading {
  descriptors: number;
  megabytes: number;
  zombies: number;
  children: number;
}

async function runJob(zygote: Zygote, index: number): Promise<void> {
  const timeout = JOB_TIMEOUT_MS;
  if (index % 3 === 1) {
    const child = await zygote.fork(job('empty'), { stdio: 'pipe', timeout, killSignal: 'SIGKILL' });
    const { code, signal } = await child.exited;
    if (code !== 0) throw new Error(`a forked job ended with ${code ?? signal}`);
    return;
  }
  const name = index % COLLECT_HARD_EVERY < 2 ? 'collectHard' : 'echo';
  const answer = await zygote.call(job('soak'), name, [index], { timeout });
  if (answer !== index) throw new Error(`${name} gave a wrong answer`);
}

/** Once the last jobs are reaped and the pool is full again, or else as things stand at the limit. */
async function takeReading(pid: number): Promise<Reading> {
  let last = '';
  for (const deadline = performance.now() + SETTLE_LIMIT_MS; ; await sleep(50)) {
    const children = childrenOf(pid);
    const reading = {
      descriptors: readdirSync(`/proc/${pid}/fd`).length,
      megabytes: Number(procField(pid, 'status', 'RssAnon')) / 1024,
      zombies: children.filter((child) => procField(child, 'status', 'State') === 'Z').length,
      children: children.length,
    };
    const isSettled = reading.children === POOL && reading.zombies === 0 && JSON.stringify(reading) === last;
    if (isSettled || performance.now() > deadline) return reading;
    last = JSON.stringify(reading);
  }
}

async function main(): Promise<void> {
  const forks = checkInteger('the number of forks', numberIn(process.argv[2] ?? '10000'), STAGES, 1_000_000);
  // A pool smaller than the load makes for direct forks as well.
  const options = { cwd: root, preload: ['typescript'], pool: POOL, execArgv: ['--expose-gc'] };
  const env = { ...process.env, ZYGOTE_FROZEN_HEAP: 'always' };
  const zygote = await startZygote({ ...options, env, backend: 'fork', concurrency: CONCURRENCY });
  const perStage = Math.ceil(forks / STAGES);
  const readings: Reading[] = [];
  const faults: string[] = [];
  console.log(`${describeMachine()}\n  forks  forks/s  failures  zombies  descriptors  memory`);
  for (let stage = 0; stage < STAGES && faults.length === 0; stage++) {
    const { seconds, errors, latencies } = await runLoad(perStage, CONCURRENCY, (index) =>
      runJob(zygote, stage * perStage + index),
    );
    const reading = await takeReading(zygote.pid as number);
    const { descriptors, megabytes, zombies, children } = reading;
    readings.push(reading);
    const cells = [
      (stage + 1) * perStage,
      Math.round(perStage / seconds),
      perStage - latencies.length,
      zombies,
      descriptors,
    ];
    console.log(
      `${cells.map((cell, at) => String(cell).padStart([7, 9, 10, 9, 13][at] ?? 0)).join('')}  ${megabytes.toFixed(1)} MB`,
    );
    faults.push(...[...errors].map(([message, times]) => `${times} × ${message}`));
    if (children !== POOL) faults.push(`${children} children are left, ${zombies} of them zombies`);
    if (descriptors !== readings[0]?.descriptors) faults.push('the number of descriptors has changed');
  }
  await zygote.close();
  const growth = (readings.at(-1)?.megabytes ?? 0) - (readings[STAGES / 2 - 1]?.megabytes ?? Number.POSITIVE_INFINITY);
  if (growth > MAX_GROWTH_MB) faults.push(`memory grew by ${growth.toFixed(1)} MB in the second half`);
  console.log(faults.length === 0 ? 'Soak passed.' : `Soak FAILED:\n${faults.join('\n')}`);
  process.exitCode = faults.length === 0 ? 0 : 1;
}

void main();
