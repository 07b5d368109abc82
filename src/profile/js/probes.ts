// Starts the programs in probe/, each in a fresh Node with a zygote's flags.
import { join } from 'node:path';
import { NODE_FLAGS } from '../../runtime/vm-options';
import type { ListedName } from '../types';
import type { Report } from './messages';
import { supervise } from './supervise';

const ENTRY_LIMIT_MS = 30_000;

export interface JsOptions {
  cwd: string;
  /** Folders. */
  classPath: string[];
  runs: number;
  trade: boolean;
  /** A script or package bin and its arguments, as `zygote run` takes them. */
  workload?: string[];
  /** How long one entry may take to load. Default: 30 s. */
  entryLimitMs?: number;
  onProgress?(text: string): void;
}

export interface Failure {
  error: string;
  /** Undefined if it failed before the first entry. */
  culprit: ListedName | undefined;
}

export async function probe<Result>(
  kind: 'heap' | 'time' | 'census' | 'trade',
  entries: readonly ListedName[],
  { cwd, classPath, runs, entryLimitMs = ENTRY_LIMIT_MS }: JsOptions,
): Promise<{ result: Result } | Failure> {
  const { lines, failure = 'exited with code 0.' } = await supervise<Report<Result>>({
    command: [process.execPath, ...NODE_FLAGS, '--no-flush-bytecode', join(__dirname, `profile-${kind}.js`)],
    cwd,
    // With it, Node parses certificates at its start.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined },
    request: { names: entries.map(({ name }) => name), classPath, runs },
    // A step of the trade loads the whole list.
    limitMs: kind === 'trade' ? entryLimitMs * (entries.length + 1) : entryLimitMs,
  });
  const { result, error = `The process ${failure}` } = lines.at(-1) ?? {};
  if (result !== undefined) return { result };
  return { error, culprit: entries[lines.findLast(({ begin }) => begin !== undefined)?.begin ?? -1] };
}
