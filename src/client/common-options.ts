// The options that every backend knows, be it only to refuse them.
import { checkInteger, checkOptions, describe, UsageError } from '../runtime/usage';
import type { BackendName } from './backend';

const JOB_OPTIONS = 'cwd env stdio uid gid niceName signal timeout';
export const OPTIONS = {
  startZygote: 'preload lazyPreload warmup classPath pool backend concurrency cwd env execArgv log checkJni'.split(' '),
  fork: `${JOB_OPTIONS} killSignal serialization`.split(' '),
  call: `${JOB_OPTIONS} transfer`.split(' '),
};

export interface Limits {
  signal?: AbortSignal;
  /** Milliseconds, counted from the request. 0 means no limit. */
  timeout?: number;
}

/** `lacks` are the options that the backend cannot honour. */
export function checkOptionsFor(
  backend: BackendName,
  lacks: readonly string[],
  owner: keyof typeof OPTIONS,
  options: object,
): void {
  checkOptions(owner, options, OPTIONS[owner]);
  const lacking = lacks.find((name) => (options as Record<string, unknown>)[name] !== undefined);
  if (lacking !== undefined) throw new UsageError(`the ${backend} backend cannot honour the option "${lacking}"`);
  const { signal, timeout } = options as Limits;
  if (signal !== undefined && typeof signal?.throwIfAborted !== 'function') {
    throw new UsageError(`signal must be an AbortSignal, but is ${describe(signal)}`);
  }
  if (timeout !== undefined) checkInteger('timeout', timeout, 0, 2 ** 31 - 1);
}

export function checkConcurrency(concurrency: unknown, cores: number): number {
  if (concurrency === Number.POSITIVE_INFINITY) return concurrency;
  return checkInteger('concurrency', concurrency ?? Math.max(4, cores), 1, 1_000_000);
}

export function unsendableArguments(name: string, cause: unknown): Error {
  return new UsageError(`the arguments of ${name} cannot be sent: ${(cause as Error).message}`, { cause });
}
