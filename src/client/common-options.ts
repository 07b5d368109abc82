// The options that every backend knows, be it only to refuse them.
import { checkInteger, checkOptions, describe, UsageError } from '../runtime/usage';
import type { BackendName } from './backend';
import type { Limits, Listening, MemoryLimit } from './common-types';

/** Less was surely meant as megabytes. */
const MIN_MEMORY = 2 ** 20;
const JOB_OPTIONS = 'cwd env stdio uid gid niceName signal timeout maxMemory';
export const FORK_OPTIONS = `${JOB_OPTIONS} killSignal serialization`.split(' ');
export const CALL_OPTIONS = `${JOB_OPTIONS} transfer onMessage`.split(' ');

/** `lacks` are the options that the backend cannot honour. */
export function checkOptionsFor(
  { name: backend, lacks }: { name: BackendName; lacks: readonly string[] },
  owner: string,
  options: object,
  known: readonly string[],
): void {
  checkOptions(owner, options, known);
  const lacking = lacks.find((name) => (options as Record<string, unknown>)[name] !== undefined);
  if (lacking !== undefined) throw new UsageError(`the ${backend} backend cannot honour the option "${lacking}"`);
  const { signal, timeout, maxMemory, onMessage } = options as Limits & Listening & MemoryLimit;
  if (signal !== undefined && typeof signal?.throwIfAborted !== 'function') {
    throw new UsageError(`signal must be an AbortSignal, but is ${describe(signal)}`);
  }
  if (timeout !== undefined) checkInteger('timeout', timeout, 0, 2 ** 31 - 1);
  if (maxMemory !== undefined) checkInteger('maxMemory (in bytes)', maxMemory, MIN_MEMORY, Number.MAX_SAFE_INTEGER);
  if (onMessage !== undefined && typeof onMessage !== 'function') {
    throw new UsageError(`onMessage must be a function, but is ${describe(onMessage)}`);
  }
}

export function unsendableArguments(name: string, cause: unknown): Error {
  return new UsageError(`the arguments of ${name} cannot be sent: ${(cause as Error).message}`, { cause });
}
