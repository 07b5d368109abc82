// Runs the probes over a list. After an entry fails they start again without it, so that it taints no other's figures.
import type { ListedName, Problem } from '../types';
import type { TimedRun } from './messages';
import { type Failure, type JsOptions, probe } from './probes';

export interface Measured {
  /** The entries that load. `heapBytes` and `runs` go by their places. */
  entries: ListedName[];
  heapBytes: number[];
  runs: TimedRun[];
  problems: Problem[];
}

interface ForkCheck {
  /** False where the fork backend cannot run. Nothing is checked then. */
  canFork: boolean;
  forkable: ListedName[];
  problems: Problem[];
}

async function runAll(entries: ListedName[], options: JsOptions): Promise<Omit<Measured, 'problems'> | Failure> {
  const runs: TimedRun[] = [];
  if (entries.length === 0) return { entries, heapBytes: [], runs };
  // Coming first, this also fills the page cache for the timed runs.
  options.onProgress?.('Measuring the heap');
  const heap = await probe<number[]>('heap', entries, options);
  if ('error' in heap) return heap;
  while (runs.length < options.runs) {
    options.onProgress?.(`Timing run ${runs.length + 1} of ${options.runs}`);
    const run = await probe<TimedRun>('time', entries, options);
    if ('error' in run) return run;
    runs.push(run.result);
  }
  return { entries, heapBytes: heap.result, runs };
}

export async function measure(listed: readonly ListedName[], options: JsOptions): Promise<Measured> {
  const problems: Problem[] = [];
  for (let entries = [...listed]; ; ) {
    const outcome = await runAll(entries, options);
    if (!('error' in outcome)) return { ...outcome, problems };
    const { culprit, error } = outcome;
    if (!culprit) throw new Error(`cannot measure in ${options.cwd}: ${error}`);
    const { name, line } = culprit;
    problems.push({ name, line, kind: 'load-error', message: `Error preloading ${name}. ${error}` });
    entries = entries.filter((entry) => entry !== culprit);
  }
}

export async function checkForkable(entries: readonly ListedName[], options: JsOptions): Promise<ForkCheck> {
  const check: ForkCheck = { canFork: true, forkable: [...entries], problems: [] };
  while (check.forkable.length > 0) {
    options.onProgress?.('Checking what is safe to fork');
    const outcome = await probe<true>('census', check.forkable, options);
    if (!('error' in outcome)) break;
    const { culprit, error } = outcome;
    if (!culprit) {
      options.onProgress?.(`No zygote can run here, so nothing is checked for forking: ${error.split('\n')[0]}`);
      return { ...check, canFork: false };
    }
    check.problems.push({ name: culprit.name, line: culprit.line, kind: 'unsafe-to-fork', message: error });
    check.forkable = check.forkable.filter((entry) => entry !== culprit);
  }
  return check;
}
