// The two that are not Node, and so run only empty jobs.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { startZygote } from 'zygote';
import { procField } from '../../src/linux/proc';
import { root } from '../harness';
import { CONCURRENCY, type Peer } from './peer';

const lacks = (tool: string): string | false => spawnSync(tool, ['--version']).status !== 0 && `there is no ${tool}`;

async function drive(program: string, args: (string | number)[]): ReturnType<Peer['empty']> {
  const child = spawn(program, [...args, CONCURRENCY].map(String), { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    async use(count) {
      child.stdin.write(`${count}\n`);
      if ((await answers.next()).done) throw new Error(`${program} has ended`);
    },
    close: () => child.stdin.end() && closed,
  };
}

/** The kB that a zygote has written to, in small and in huge pages. A fork copies no page tables for the rest. */
async function sizeOfZygote(): Promise<number[]> {
  const zygote = await startZygote({ backend: 'fork' });
  const [all = 0, huge = 0] = ['Anonymous', 'AnonHugePages'].map((field) =>
    Number(procField(zygote.pid as number, 'smaps_rollup', field)),
  );
  await zygote.close();
  return [all - huge, huge];
}

export const forkserver: Peer = {
  name: "CPython's forkserver",
  isolation: 'process',
  absence: lacks('python3'),
  empty: () => drive('python3', [join(root, 'bench/peers/forkserver.py')]),
};

export const limit: Peer = {
  name: 'the limit: fork, exit and wait in C',
  isolation: 'process',
  absence: lacks('cc'),
  async empty(folder) {
    execFileSync('cc', ['-O2', '-o', join(folder, 'limit'), join(root, 'bench/peers/limit.c')]);
    return drive(join(folder, 'limit'), await sizeOfZygote());
  },
};
