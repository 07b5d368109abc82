// The worker's side of one BullMQ job.
import { extname, resolve } from 'node:path';
import { exitError } from '../../client/backend';
import { checkPath } from '../../client/job';
import type { Child, ForkOptions, Zygote } from '../../client/types';
import { isFile, toPath } from '../../runtime/class-path';
import { describe, UsageError } from '../../runtime/usage';
import {
  type Answer,
  describeError,
  ENVELOPE,
  type Fields,
  type FromChild,
  METHODS,
  type Method,
  open,
  reviveError,
  type ToChild,
} from './messages';

/** What is used of BullMQ's `Job`, so that these types need none of BullMQ's. */
export interface BullJob {
  readonly id?: string | undefined;
  asJSONSandbox(): object;
}

export function findProcessorFile(given: string | URL): string {
  const path = toPath(checkPath('the processor file', given), resolve());
  // As BullMQ does, and as TypeScript names a source.
  const file = [path, ...(extname(path) === '.js' ? [path.replace(/js$/, 'ts')] : []), `${path}.js`].find(isFile);
  if (file === undefined) throw new UsageError(`the processor file ${describe(path)} does not exist`);
  return file;
}

async function callMethod(job: BullJob, method: Method, args: unknown[]): Promise<Answer> {
  try {
    const call = METHODS.includes(method) && (job as unknown as Fields)[method];
    if (typeof call !== 'function') throw new TypeError(`a job of this BullMQ has no ${method}()`);
    return {
      value: await call.apply(
        job,
        args.map((item) => (item as Fields).value),
      ),
    };
  } catch (error) {
    return { error: describeError(error) };
  }
}

/** Serves the child's requests in their order. Resolves once it has ended and the last of them is done. */
async function serve(child: Child, job: BullJob): Promise<unknown> {
  let served: Promise<unknown> = Promise.resolve();
  let outcome: Answer | undefined;
  child.on('message', (envelope) => {
    const message = open<FromChild>(envelope);
    if (!message) return;
    if ('outcome' in message) outcome = message.outcome;
    else
      served = served.then(async () =>
        send(child, { answers: message.asks, ...(await callMethod(job, message.method, message.args)) }),
      );
  });
  const status = await child.exited.finally(() => served);
  if (!outcome)
    throw child.reason ?? exitError(`the child (pid ${child.pid})`, status, `before job ${job.id} was done`);
  if ('error' in outcome) throw reviveError(outcome.error);
  return outcome.value;
}

const send = (child: Child, message: ToChild): boolean => child.send({ [ENVELOPE]: message });

export async function processJob(
  zygote: Zygote,
  { file, options }: { file: string; options: ForkOptions },
  job: BullJob,
  token: string | undefined,
  signal: AbortSignal | undefined,
): Promise<unknown> {
  const child = await zygote.fork(`${__dirname}/bullmq-child.js`, { ...options, killSignal: 'SIGKILL' });
  const cancel = (): boolean => send(child, { cancel: true, reason: signal?.reason });
  try {
    // Ahead of the job, which then starts with its signal aborted.
    if (signal?.aborted) cancel();
    signal?.addEventListener('abort', cancel);
    send(child, { file, job: job.asJSONSandbox() as Fields, token });
    return await serve(child, job);
  } finally {
    signal?.removeEventListener('abort', cancel);
    child.kill('SIGKILL');
  }
}
