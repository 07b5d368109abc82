// The CPU time of an empty job that no further core can take over, and the rate that this leaves for a large machine.
import { readdirSync } from 'node:fs';
import { startZygote } from 'zygote';
import { percentile } from '../src/client/stats';
import { childrenOf, readProc } from '../src/linux/proc';
import { readCopyLimits } from '../src/zygote/copy-limits';
import { awaitQuiet, formatRows, job, root, spread } from './harness';

const COPIES = [0, 1, 3];
const [ROUNDS, JOBS, AT_ONCE, BARE_FORKS] = [5, 320, 16, 100];
const CORES = [16, 64];
const TICK_MS = 10;

/** Milliseconds of CPU time for each job. A `loop` is the select loop of the first zygote or of a copy. */
type Sample = Record<'busiestLoop' | 'allLoops' | 'children' | 'client' | 'bareFork' | 'bareParent' | 'rate', number>;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

function ownTime(pid: number): number {
  const threads = readdirSync(`/proc/${pid}/task`);
  return sum(threads.map((tid) => Number.parseInt(readProc(pid, `task/${tid}/schedstat`) ?? '0', 10))) / 1e6;
}

function timeOfEndedChildren(pid: number): number {
  const fields = readProc(pid, 'stat')?.split(') ')[1]?.split(' ') ?? [];
  return TICK_MS * sum(fields.slice(13, 15).map(Number));
}

async function takeSample(copies: number): Promise<Sample> {
  const env = { ...process.env, ZYGOTE_COPIES: `${copies}-${copies}` };
  const zygote = await startZygote({ cwd: root, backend: 'fork', env, concurrency: AT_ONCE });
  const runJobs = async (count: number): Promise<void> => {
    let left = count;
    const work = async (): Promise<void> => {
      while (left-- > 0) await zygote.call(job('empty-task'), 'default', [], { env });
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
  };
  try {
    await runJobs(JOBS / 4);
    await awaitQuiet();
    const first = zygote.pid as number;
    const loops = [first, ...childrenOf(first).filter((pid) => childrenOf(pid).length > 0)];
    if (loops.length !== copies + 1) throw new Error(`expected ${copies} copies, but found ${loops.length - 1}`);
    const read = (): number[] => [ownTime(process.pid), sum(loops.map(timeOfEndedChildren)), ...loops.map(ownTime)];
    const [before, start] = [read(), performance.now()];
    await runJobs(JOBS);
    const rate = (1000 * JOBS) / (performance.now() - start);
    const [client = 0, children = 0, ...each] = read().map((time, index) => (time - (before[index] ?? 0)) / JOBS);
    const [bareParent = 0, bareChild = 0] = (await zygote.call(job('bare-fork'), 'measure', [BARE_FORKS])) as number[];
    const bareFork = bareParent + bareChild;
    return { busiestLoop: Math.max(...each), allLoops: sum(each), children, client, bareFork, bareParent, rate };
  } finally {
    await zygote.close();
  }
}

const column = (samples: readonly Sample[], name: keyof Sample): number[] => samples.map((sample) => sample[name]);
const median = (samples: readonly Sample[], name: keyof Sample): number => percentile(column(samples, name), 50);

function formatCosts(sets: readonly Sample[][]): string {
  const row = (title: string, name: keyof Sample, unit = 'ms'): string[] => [
    title,
    ...sets.map((samples) => spread(column(samples, name), unit)),
  ];
  const judge = (title: string, name: keyof Sample, unit: keyof Sample): string[] => [
    `${title}. Target: 1 or less`,
    ...sets
      .map((set) =>
        percentile(
          set.map((sample) => sample[name] / sample[unit]),
          50,
        ),
      )
      .map((ratio) => `${ratio.toFixed(2)}, ${ratio <= 1 ? 'met' : 'MISSED'}`),
  ];
  return formatRows(
    ['CPU time for each empty call', ...COPIES.map((count) => `Copies: ${count}`)],
    [
      row('Serial: the busiest select loop', 'busiestLoop'),
      row('Serial in each program: the client', 'client'),
      row('All select loops together', 'allLoops'),
      row('The child', 'children'),
      row('A bare fork, exit and wait', 'bareFork'),
      row("The parent's share of that", 'bareParent'),
      judge('The busiest loop, in bare forks', 'busiestLoop', 'bareFork'),
      judge("The same, in the parent's shares", 'busiestLoop', 'bareParent'),
      judge('The client, in bare forks', 'client', 'bareFork'),
      row('Calls a second on this machine', 'rate', '/s'),
    ],
  );
}

/** Each is the least that the cores, the loops and the client allow. Locks in the kernel can only lower it. */
function formatProjection(alone: readonly Sample[], shared: readonly Sample[]): string {
  const project = (samples: readonly Sample[], cores: number, loops: number, isOneClient: boolean): string => {
    const of = (name: keyof Sample): number => median(samples, name);
    const limits: [cause: string, interval: number][] = [
      ['the cores', (of('allLoops') + of('children') + of('client')) / cores],
      [loops > 1 ? 'the loops' : 'the loop', of('allLoops') / loops],
      ['the client', isOneClient ? of('client') : 0],
    ];
    const [cause, interval] = limits.reduce((worst, limit) => (limit[1] > worst[1] ? limit : worst));
    return `${Number((1000 / interval).toPrecision(2))}, held by ${cause}`;
  };
  return formatRows(
    ['A projection, not measured: calls a second at most', 'No copies', 'Copies, one client', 'Copies, many clients'],
    CORES.map((cores) => {
      const { max } = readCopyLimits('', cores);
      const withCopies = [true, false].map((isOneClient) => project(shared, cores, max + 1, isOneClient));
      return [`${cores} cores, up to ${max} copies`, project(alone, cores, 1, false), ...withCopies];
    }),
  );
}

export async function* measureSerialCost(): AsyncGenerator<string> {
  const sets = COPIES.map((): Sample[] => []);
  for (let round = 0; round < ROUNDS; round++)
    for (const [index, copies] of COPIES.entries()) sets[index]?.push(await takeSample(copies));
  yield formatCosts(sets);
  yield formatProjection(sets[0] ?? [], sets.at(-1) ?? []);
}
