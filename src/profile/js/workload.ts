// Runs a workload once, and compares what it loads with what the list does.
import { join } from 'node:path';
import { type Command, findCommand } from '../../run/command';
import { ClassPath } from '../../runtime/class-path';
import { messageOf } from '../../runtime/usage';
import type { ListedName, Problem, Workload } from '../types';
import { findCandidates } from './candidates';
import { computeFigures } from './figures';
import { checkForkable, type Measured, measure } from './measure';
import type { TimedModule, Usage } from './messages';
import type { JsOptions } from './probes';
import { type Ending, supervise } from './supervise';

const LIMIT_MS = 600_000;

/** `findCommand` looks from the current folder. It is synchronous, so no other script sees the change. */
function findCommandFrom(cwd: string, words: string[]): Command {
  const before = process.cwd();
  if (before === cwd) return findCommand(words);
  process.chdir(cwd);
  try {
    return findCommand(words);
  } finally {
    process.chdir(before);
  }
}

async function run(words: string[], cwd: string): Promise<Ending<Usage>> {
  const recorder = `--require ${JSON.stringify(join(__dirname, 'profile-usage.js'))}`;
  const env = { ...process.env, NODE_OPTIONS: `${recorder} ${process.env.NODE_OPTIONS ?? ''}` };
  try {
    const { isProgram, nodeOptions, path, args, variables } = findCommandFrom(cwd, words);
    const command = [...(isProgram === undefined ? [process.execPath, ...nodeOptions] : []), path, ...args];
    return await supervise({ command, cwd, env: { ...env, ...variables }, limitMs: LIMIT_MS });
  } catch (error) {
    return { lines: [], failure: `could not be started: ${messageOf(error)}` };
  }
}

function findUnused({ entries, runs: [first] }: Measured, loaded: ReadonlySet<string>): ListedName[] {
  // A file that is read as data passes no loader, so its use cannot be seen.
  const counts = ({ id, format }: TimedModule): boolean =>
    format === 'resource' || format === 'wasm' || (format !== 'builtin' && loaded.has(id));
  const used = new Set(first?.modules.filter(counts).map(({ entry }) => entry));
  return entries.filter((_, place) => !used.has(place) && !first?.entries[place]?.ids.some((id) => loaded.has(id)));
}

/** Loads them after the entries that stay, and keeps those that load, can be forked and add something. */
async function tryOut(names: string[], kept: ListedName[], options: JsOptions): Promise<Workload['notPreloaded']> {
  if (names.length === 0) return [];
  options.onProgress?.('Trying out what the workload loads');
  const quiet = { ...options, onProgress: undefined };
  const { forkable } = await checkForkable([...kept, ...names.map((name) => ({ name, line: 0 }))], quiet);
  const { entries } = computeFigures(await measure(forkable, quiet), options.cwd);
  return entries
    .filter(({ name, files }) => names.includes(name) && files > 0)
    .map(({ name, totalMs }) => ({ name, totalMs }));
}

export async function compareWorkload(
  command: string[],
  measured: Measured,
  forkable: readonly ListedName[],
  options: JsOptions,
): Promise<{ workload: Workload; problems: Problem[] }> {
  const name = command.join(' ');
  options.onProgress?.(`Running ${name}`);
  const { lines, failure } = await run(command, options.cwd);
  const loaded = new Set(lines.flatMap((line) => line.loaded ?? []));
  const problems: Problem[] = [];
  if (failure !== undefined || loaded.size === 0) {
    const message = `The workload ${failure ?? 'loaded no module in Node, so the list cannot be compared with it.'}`;
    problems.push({ name, line: null, kind: 'load-error', message });
  }

  const unused = loaded.size === 0 ? [] : findUnused(measured, loaded);
  const kept = forkable.filter((entry) => !unused.includes(entry));
  const missing = new Set(loaded);
  const keptPlaces = new Set(kept.map((entry) => measured.entries.indexOf(entry)));
  for (const { id, entry } of measured.runs[0]?.modules ?? []) if (keptPlaces.has(entry)) missing.delete(id);
  const candidates = findCandidates(lines, missing, new ClassPath(options.cwd, options.classPath));
  const unlisted = candidates.filter((candidate) => !kept.some((entry) => entry.name === candidate));
  const notPreloaded = await tryOut(unlisted, kept, options);

  const doubt = failure === undefined ? '' : ' It failed, though, and may not have got that far.';
  for (const { name, line } of unused) {
    problems.push({ name, line, kind: 'unused', message: `The workload loads nothing of "${name}".${doubt}` });
  }
  for (const { name, totalMs } of notPreloaded) {
    const message = `The workload loads "${name}", which takes ${totalMs.toFixed(1)} ms. Add it to the list.`;
    problems.push({ name, line: null, kind: 'not-preloaded', message });
  }
  const namesOf = (items: readonly { name: string }[]): string[] => items.map((item) => item.name);
  const betterList = namesOf([...kept, ...notPreloaded]);
  return { workload: { command, unused: namesOf(unused), notPreloaded, betterList }, problems };
}
