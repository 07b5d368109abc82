// Compares a real zygote without the list to one with it. They inherit this process's stdout, not the profiler's.
import { join } from 'node:path';
import { startZygote } from '../../../backends/start';
import type { Child, Zygote } from '../../../client/types';
import { procField } from '../../../linux/proc';
import { describeExit } from '../../../protocol/ending';
import { ClassPath } from '../../../runtime/class-path';
import type { Trade } from '../../types';
import type { JobEntry } from '../messages';
import { median } from '../statistics';
import { begin, runProbe } from './channel';

const FORKS = 15;

interface Side {
  zygote: Zygote;
  forkMs: number[];
  childBytes: number[];
  loadMs: number[];
}

const memory = (pid: number, field: string): number => 1024 * Number(procField(pid, 'smaps_rollup', field));

function nextMessage<T>(child: Child): Promise<T> {
  return new Promise((resolve, reject) => {
    child.once('message', resolve);
    child.exited.then((status) => reject(new Error(`a child that loads the list ${describeExit(status)}`)), reject);
  });
}

async function sample(side: Side, entries: JobEntry[] | undefined): Promise<void> {
  const asked = process.hrtime.bigint();
  const child = await side.zygote.fork(join(__dirname, 'profile-job.js'), { stdio: 'ignore' });
  const started = BigInt(await nextMessage<string>(child));
  side.forkMs.push(Number(started - asked) / 1e6);
  side.childBytes.push(memory(child.pid, 'Private_Dirty') + memory(child.pid, 'Private_Clean'));
  if (entries) {
    child.send(entries);
    side.loadMs.push(await nextMessage(child));
  }
  child.kill('SIGKILL');
  await child.exited;
}

runProbe(async ({ names, classPath, runs }): Promise<Trade> => {
  const path = new ClassPath(process.cwd(), classPath);
  const entries = names.map((name): JobEntry => ({ name, ...path.locate(name) }));
  const sides: Side[] = [];
  try {
    for (const preload of [[], names]) {
      const zygote = await startZygote({ preload, classPath, pool: false, backend: 'fork', log: 'silent' });
      sides.push({ zygote, forkMs: [], childBytes: [], loadMs: [] });
    }
    // In turns, so that a busy moment hits both.
    for (let round = 0; round < Math.max(FORKS, runs); round++) {
      begin(round);
      for (const side of sides) await sample(side, round < runs ? entries : undefined);
    }
    const both = (read: (side: Side) => number) => sides.map(read) as [number, number];
    const [cold, warm] = both(({ loadMs }) => median(loadMs));
    return {
      savedMs: cold - warm,
      forkMs: both(({ forkMs }) => median(forkMs)),
      zygoteBytes: both(({ zygote }) => memory(zygote.pid as number, 'Rss')),
      childBytes: both(({ childBytes }) => median(childBytes)),
    };
  } finally {
    for (const { zygote } of sides) await zygote.close();
  }
});
