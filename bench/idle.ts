// What idle things cost: a pooled child its memory, and silent connections the other clients' time.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { startZygote } from 'zygote';
import { percentile } from '../src/client/stats';
import { childrenOf, procField } from '../src/linux/proc';
import { encodeRequest } from '../src/protocol/request';
import { awaitQuiet, formatRows, root, spread } from './harness';

const IDLE_CONNECTIONS = 1000;
const [ROUNDS, REQUESTS] = [7, 3000];
const PRIVATE_LIMIT_MB = 5;
const LEAST_SHARE = 0.8;

const median = (values: readonly number[]): number => percentile(values, 50);

async function dial(path: string): Promise<Socket> {
  const socket = connect(path);
  await once(socket, 'connect');
  return socket;
}

/** Microseconds for each `--get-pid`, one after another on one connection. */
async function timeRequests(path: string): Promise<number> {
  const socket = await dial(path);
  const request = encodeRequest(['--get-pid']);
  let left = REQUESTS;
  const start = performance.now();
  await new Promise((resolve) =>
    socket.on('data', () => (--left > 0 ? socket.write(request) : resolve(0))).write(request),
  );
  socket.destroy();
  return (1000 * (performance.now() - start)) / REQUESTS;
}

export async function* measureIdleCosts(): AsyncGenerator<string> {
  const zygote = await startZygote({ cwd: root, backend: 'fork', preload: ['typescript'] });
  const path = zygote.socketPath as string;
  try {
    await awaitQuiet();
    const privateKb = (pid: number, kind: string): number => Number(procField(pid, 'smaps_rollup', `Private_${kind}`));
    const sizes = childrenOf(zygote.pid as number).map(
      (pid) => (privateKb(pid, 'Dirty') + privateKb(pid, 'Clean')) / 1024,
    );
    const [alone, crowded]: [number[], number[]] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      alone.push(await timeRequests(path));
      const idle: Socket[] = [];
      while (idle.length < IDLE_CONNECTIONS) idle.push(await dial(path));
      await awaitQuiet();
      crowded.push(await timeRequests(path));
      for (const socket of idle) socket.destroy();
      await awaitQuiet();
    }
    const share = median(alone) / median(crowded);
    const outcome = (isMet: boolean): string => (isMet ? 'met' : 'MISSED');
    yield formatRows(
      ['Idle costs', 'Measured', 'Target'],
      [
        [
          'Private memory of an idle child, with TypeScript preloaded',
          spread(sizes, 'MB'),
          `${PRIVATE_LIMIT_MB} MB, ${outcome(Math.max(...sizes) <= PRIVATE_LIMIT_MB)}`,
        ],
        ['A request that does not fork', spread(alone, 'µs'), ''],
        [
          `The same, with ${IDLE_CONNECTIONS} idle connections`,
          spread(crowded, 'µs'),
          `${LEAST_SHARE} of the rate: ${share.toFixed(2)}, ${outcome(share >= LEAST_SHARE)}`,
        ],
      ],
    );
  } finally {
    await zygote.close();
  }
}
