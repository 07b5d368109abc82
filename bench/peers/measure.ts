// The figures of each peer. All take turns, and each sample starts on a quiet machine.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { awaitQuiet } from '../harness';
import type { Opened, Peer } from './peer';

export const LATENCY_SAMPLES = 100;
/** Those that are not in a target get a sample in every so many rounds. */
const OTHERS_EVERY = 5;
const [RATE_ROUNDS, RATE_ROUND_SECONDS] = [5, 1.5];
const TRACED_JOBS = 30;

export interface Figures {
  peer: Peer;
  latencies: number[];
  rates: number[];
  faults: number[];
  systemCalls?: number;
}

async function withAll<Use>(
  all: readonly Figures[],
  open: (peer: Peer) => Promise<Opened<Use>> | undefined,
  measure: (uses: [Figures, Use][]) => Promise<void>,
): Promise<void> {
  const opened: [Figures, Opened<Use>][] = [];
  try {
    for (const figures of all) {
      const one = await open(figures.peer);
      if (one) opened.push([figures, one]);
    }
    await measure(opened.map(([figures, { use }]) => [figures, use]));
  } finally {
    for (const [, { close }] of opened) await close();
  }
}

export function measureLatencies(all: readonly Figures[], inFull: readonly Peer[], folder: string): Promise<void> {
  return withAll(
    all,
    (peer) => peer.withTypeScript?.(folder),
    async (uses) => {
      // The rounds before 0 warm this process up, and fill the caches.
      for (let round = -OTHERS_EVERY; round < LATENCY_SAMPLES; round++) {
        for (const [{ peer, latencies }, use] of uses) {
          if (round % OTHERS_EVERY !== 0 && !inFull.includes(peer)) continue;
          await awaitQuiet();
          const requested = process.hrtime.bigint();
          const reached = BigInt(String(await use()));
          if (round >= 0) latencies.push(Number(reached - requested) / 1e6);
        }
      }
    },
  );
}

/** Of the whole machine, so that the client's, the server's and the children's all count. */
const countFaults = (): number => Number(/^pgfault (\d+)/m.exec(readFileSync('/proc/vmstat', 'latin1'))?.[1]);

export function measureRates(all: readonly Figures[], folder: string): Promise<void> {
  return withAll(
    all,
    (peer) => peer.empty(folder),
    async (uses) => {
      const counts = uses.map(() => 20);
      // The rounds before 0 also find how many jobs fill a round.
      for (let round = -2; round < RATE_ROUNDS; round++) {
        for (const [index, [{ rates, faults }, use]] of uses.entries()) {
          const count = counts[index] as number;
          await awaitQuiet();
          const [faultsBefore, start] = [countFaults(), performance.now()];
          await use(count);
          const rate = (1000 * count) / (performance.now() - start);
          if (round < 0) counts[index] = Math.ceil(rate * RATE_ROUND_SECONDS);
          else rates.push(rate) && faults.push((countFaults() - faultsBefore) / count);
        }
      }
    },
  );
}

/** Of all processes and threads, for each empty job. Undefined where strace is absent or may not trace. */
export function countSystemCalls({ name }: Peer, folder: string): number | undefined {
  const log = join(folder, 'strace.log');
  const command = [process.execPath, join(__dirname, 'traced.js'), name, String(TRACED_JOBS), folder];
  if (spawnSync('strace', ['-fqq', '-s0', '-o', log, ...command], { stdio: 'ignore' }).status !== 0) return undefined;
  const between = readFileSync(log, 'latin1').split(`"${folder}/mark"`)[1] ?? '';
  return (between.match(/^\d+ +\w+\(/gm)?.length ?? Number.NaN) / TRACED_JOBS;
}
