// The loop in the fuzzing process. Each input is made from its own seed alone, so that it can be replayed.
import { openSync, writeSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { seededRandom } from '../helpers/random.mjs';

const MAX_FINDINGS = 10;
const INPUTS_PER_TURN = 256;

const send = (message) => new Promise((resolve) => process.send(message, resolve));

function usage() {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  return { cpuMs: (userCPUTime + systemCPUTime) / 1000, peakMb: maxRSS / 1024 };
}

async function retainedMb() {
  // The first collection only hands buffers and WASM memories over to be freed.
  for (let round = 0; round < 2; round++) await turn(globalThis.gc());
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

/** Stacks would cost more than the parsers do, so only a finding gets one, from a second run. */
async function withStack(target, seed, error) {
  Error.stackTraceLimit = 10;
  try {
    await target.run(seededRandom(seed), () => {});
    return `${error}\nIt does not fail again, so it depends on earlier inputs.`;
  } catch (again) {
    return String(again?.stack ?? again);
  } finally {
    Error.stackTraceLimit = 0;
  }
}

export async function runInputs(target, { seed: first, count, limits, progress }) {
  process.on('disconnect', () => process.exit());
  const [progressFd, current] = [openSync(progress, 'r+'), new Uint32Array(1)];
  const [errors, found] = [new Set(), new Set()];
  const figures = { inputs: 0, accepted: 0, slowestMs: 0 };
  const report = (kind, finding) => !found.has(kind) && found.add(kind) && send({ finding });
  let isAccepted;
  // An error that is about one part of an input, such as a class that does not link, leaves the input accepted.
  const reached = (error, verdict = 'refused') => {
    errors.add(error);
    isAccepted &&= verdict === 'accepted';
  };

  Error.stackTraceLimit = 0;
  const retainedAtStart = await retainedMb();
  let last = usage();
  for (let seed = first; seed < first + count && found.size < MAX_FINDINGS && !found.has('memory'); seed++) {
    current[0] = seed;
    writeSync(progressFd, current, 0, 4, 0);
    isAccepted = true;
    try {
      await target.run(seededRandom(seed), reached);
      if (isAccepted) figures.accepted++;
    } catch (error) {
      const message = await withStack(target, seed, error);
      await report(/^ +at .*/m.exec(message)?.[0] ?? message, { seed, message: message.slice(0, 2000) });
    }
    const now = usage();
    const spentMs = now.cpuMs - last.cpuMs;
    last = now;
    figures.slowestMs = Math.max(figures.slowestMs, spentMs);
    if (spentMs > limits.slowMs) await report('slow', { seed, message: `slow: ${Math.round(spentMs)} ms of CPU time` });
    if (now.peakMb > limits.peakMb) await report('memory', { seed, message: `memory: ${Math.round(now.peakMb)} MB` });
    if (++figures.inputs % INPUTS_PER_TURN === 0) await turn();
  }

  const growthMb = (await retainedMb()) - retainedAtStart;
  if (growthMb > limits.growthMb)
    await report('leak', { seed: first, count, message: `leak: ${Math.round(growthMb)} MB are still held` });
  await send({
    figures: { ...figures, errors: [...errors].sort(), peakMb: last.peakMb, cpuSeconds: last.cpuMs / 1000 },
  });
  process.disconnect();
}
