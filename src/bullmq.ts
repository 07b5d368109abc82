// `zygote/bullmq`: runs a file that was written for BullMQ's sandboxed processors, in a fresh child for each job.
import { type BullJob, findProcessorFile, processJob } from './adapters/bullmq/processor';
import type { CallOptions, Zygote } from './client/types';
import { checkNotBundled } from './node/own-files';
import { checkOptions, describe, UsageError } from './runtime/usage';

export type ProcessorOptions = Omit<CallOptions, 'signal' | 'onMessage'>;

const NAMES = 'cwd env stdio uid gid niceName timeout maxMemory'.split(' ');

/** For BullMQ's `new Worker(queue, processor)`. The options hold for each job. */
// biome-ignore lint/suspicious/noExplicitAny: as in BullMQ, the worker says what its jobs return
export function zygoteProcessor<Result = any>(
  zygote: Zygote,
  file: string | URL,
  options: ProcessorOptions = {},
): (job: BullJob, token?: string, signal?: AbortSignal) => Promise<Result> {
  if (typeof zygote?.fork !== 'function') {
    throw new UsageError(
      `zygoteProcessor takes what startZygote() or connect() resolves to, but got ${describe(zygote)}`,
    );
  }
  checkOptions('zygoteProcessor', options, NAMES);
  checkNotBundled();
  const settings = { file: findProcessorFile(file), options };
  // BullMQ passes a signal only to a function with three parameters.
  return (job, token, signal) => processJob(zygote, settings, job, token, signal) as Promise<Result>;
}
