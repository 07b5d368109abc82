// Turns the runs into a profile's entries, import tree and summary.
import { statSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { isFile } from '../../runtime/class-path';
import type { JsEntry, JsModule, JsSummary, ListedName } from '../types';
import type { Measured } from './measure';
import type { TimedEntry, TimedModule } from './messages';
import { median, middlePlaces, spreadOf, sum } from './statistics';

export interface Figures {
  entries: JsEntry[];
  modules: JsModule[];
  summary: JsSummary;
}

/** A `data:` URL holds a whole module. */
const MAX_URL_LENGTH = 80;

/** The tree has the first run's shape. Files that are read at the same time may come in another order in others. */
function buildTree({ entries, runs }: Measured, cwd: string, indexes: Map<string, number>): JsModule[] {
  const times = runs.map((run) => new Map(run.modules.map(({ id, selfMs }) => [id, selfMs])));
  // A garbage collection hits another module in each run, so medians taken module by module would all miss it.
  const middleRuns = entries.map((_, place) => middlePlaces(runs.map((run) => run.entries[place]?.totalMs ?? 0)));
  const modules = (runs[0]?.modules ?? []).map(({ id, parent, format, entry }: TimedModule): JsModule => {
    const selfMs = median(middleRuns[entry]?.map((run) => times[run]?.get(id) ?? 0) ?? []);
    return {
      name: isAbsolute(id) ? relative(cwd, id) : id.slice(0, MAX_URL_LENGTH),
      parent: parent === undefined ? null : (indexes.get(parent) ?? null),
      format,
      line: (entries[entry] as ListedName).line,
      selfMs,
      totalMs: selfMs,
      bytes: isFile(id) ? statSync(id).size : 0,
    };
  });
  for (const { parent, totalMs } of modules.toReversed())
    if (parent !== null) (modules[parent] as JsModule).totalMs += totalMs;
  return modules;
}

export function computeFigures(measured: Measured, cwd: string): Figures {
  const { runs, heapBytes } = measured;
  const timed = runs[0]?.modules ?? [];
  const indexes = new Map(timed.map(({ id }, index) => [id, index]));
  const modules = buildTree(measured, cwd, indexes);
  const entries = measured.entries.map(({ name, line }, place): JsEntry => {
    const samples = runs.map((run) => run.entries[place] as TimedEntry);
    const self = samples.map(({ selfMs }) => selfMs);
    const total = samples.map(({ totalMs }) => totalMs);
    const own = samples[0]?.ids.map((id) => indexes.get(id) ?? -1).find((index) => timed[index]?.entry === place);
    return {
      kind: 'js',
      name,
      line,
      selfMs: median(self),
      selfSpread: spreadOf(self),
      totalMs: median(total),
      totalSpread: spreadOf(total),
      heapBytes: heapBytes[place] ?? 0,
      files: 0,
      bytes: 0,
      module: own ?? null,
    };
  });
  for (const [index, { format, entry }] of timed.entries()) {
    if (format === 'builtin') continue;
    (entries[entry] as JsEntry).files++;
    (entries[entry] as JsEntry).bytes += (modules[index] as JsModule).bytes;
  }
  const whole = runs.map(({ wholeMs }) => wholeMs);
  const summary: JsSummary = {
    runs: runs.length,
    totalMs: median(whole),
    totalSpread: spreadOf(whole),
    selfSumMs: sum(modules.map(({ selfMs }) => selfMs)),
    heapBytes: sum(heapBytes),
    files: sum(entries.map(({ files }) => files)),
    bytes: sum(entries.map(({ bytes }) => bytes)),
  };
  return { entries, modules, summary };
}
