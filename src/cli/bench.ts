import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { connect, startZygote } from '../backends/start';
import { summarize } from '../client/stats';
import type { Zygote } from '../client/types';
import { describeExit } from '../protocol/ending';
import { MAX_POOL_SIZE } from '../runtime/pool-limits';
import { checkInteger, numberIn, UsageError } from '../runtime/usage';
import { EMPTY_CLASS } from '../runtime/vm-options';
import { runLoad } from './load';
import { flag, help, text } from './option-kinds';

const USAGE = `Usage: zygote bench [options] [script or class] [-- arguments]

Runs a job many times, each in a new process, and times each from the request to the exit.
The default job is empty. The job's output is dropped.

  --socket PATH       a running zygote's socket; without it, a zygote is started for the run
  --count N, -n N     requests in all (default 1000)
  --concurrency N, -c N
                      requests in flight (default: the number of cores)
  --timeout MS        a request that takes longer fails (default 30000)
  --preload FILE      for the zygote that is started: a preloaded-classes file
  --pool N            for the zygote that is started: its pool size
  --json              print one JSON object`;

const PROGRESS_INTERVAL_MS = { terminal: 100, file: 1000 };

interface Plan {
  job: string;
  args: string[];
  count: number;
  concurrency: number;
  timeout: number;
}

/** Returns the function that ends the display. */
function showProgress(describe: () => string): () => void {
  const { isTTY } = process.stderr;
  const draw = (): void => void process.stderr.write(isTTY ? `\r\x1b[K${describe()}` : `${describe()}\n`);
  const timer = setInterval(draw, PROGRESS_INTERVAL_MS[isTTY ? 'terminal' : 'file']);
  return () => {
    clearInterval(timer);
    draw();
    if (isTTY) process.stderr.write('\n');
  };
}

async function measure(zygote: Zygote, { job, args, count, concurrency, timeout }: Plan) {
  let done = 0;
  let pooled = 0;
  const request = async (): Promise<void> => {
    const child = await zygote.fork(job, args, { stdio: 'ignore', timeout, killSignal: 'SIGKILL' });
    if (child.pooled) pooled++;
    const status = await child.exited;
    if (status.code !== 0) throw new Error(`the job ${describeExit(status)}`);
  };
  const endProgress = showProgress(() => `${done}/${count} requests`);
  const { seconds, latencies, errors } = await runLoad(count, concurrency, () => request().finally(() => done++));
  endProgress();
  return {
    job,
    count,
    concurrency,
    seconds,
    requestsPerSecond: latencies.length / seconds,
    latencyMs: latencies.length > 0 ? summarize(latencies) : null,
    pooled,
    failures: count - latencies.length,
    errors: Object.fromEntries(errors),
  };
}

function format(report: Awaited<ReturnType<typeof measure>>): string {
  const latency = Object.entries(report.latencyMs ?? {}).map(([name, value]) => `${name} ${value.toFixed(2)} ms`);
  return [
    `requests      ${report.count} in ${report.seconds.toFixed(2)} s, ${report.concurrency} at a time, ${report.pooled} from the pool`,
    `requests/s    ${report.requestsPerSecond.toFixed(1)}`,
    `latency       ${latency.join(', ') || 'none succeeded'}`,
    `failures      ${report.failures}`,
    ...Object.entries(report.errors).map(([message, times]) => `  ${times} × ${message}`),
  ].join('\n');
}

export async function main(argv: string[]): Promise<void> {
  const { values, positionals } = parseArgs({
    args: argv,
    allowPositionals: true,
    options: {
      socket: text,
      count: { ...text, short: 'n', default: '1000' },
      concurrency: { ...text, short: 'c', default: String(availableParallelism()) },
      timeout: { ...text, default: '30000' },
      preload: text,
      pool: text,
      json: flag,
      help,
    },
  });
  if (values.help) return console.log(USAGE);
  const { socket, preload, pool } = values;
  if (socket !== undefined && (preload !== undefined || pool !== undefined)) {
    throw new UsageError('--preload and --pool set up a new zygote, so they do not go with --socket');
  }
  const [job = EMPTY_CLASS, ...args] = positionals;
  const plan: Plan = {
    job,
    args,
    count: checkInteger('--count', numberIn(values.count), 1, 10_000_000),
    concurrency: checkInteger('--concurrency', numberIn(values.concurrency), 1, 4096),
    timeout: checkInteger('--timeout', numberIn(values.timeout), 1, 2 ** 31 - 1),
  };
  if (/^[./].*\.[cm]?js$/.test(job) && !existsSync(job)) throw new UsageError(`cannot find ${job}`);
  const size = pool === undefined ? undefined : checkInteger('--pool', numberIn(pool), 0, MAX_POOL_SIZE);
  const zygote = await (socket === undefined ? startZygote({ preload, pool: size }) : connect(socket));
  const report = await measure(zygote, plan).finally(() => zygote.close());
  console.log(values.json ? JSON.stringify(report, null, 2) : format(report));
  if (report.failures > 0) process.exitCode = 1;
}
