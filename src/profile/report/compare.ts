import { type DexClass, type DexSizes, type Entry, type Problem, type Profile, type Spread, unfold } from '../types';
import { groupBy } from './group';
import { listName } from './names';
import { largestFirst } from './tables';

export interface Delta {
  /** The path of the figure in the summary or the entry, such as `js.totalMs` or `own.codeBytes`. */
  figure: string;
  before: number;
  after: number;
  delta: number;
  /** False if the two are equal, or differ by no more than the noise of measuring. */
  counts: boolean;
}

export interface EntryChange {
  name: string;
  /** In the later list. */
  line: number;
  kind: [before: Entry['kind'], after: Entry['kind']];
  /** Only those that count. */
  deltas: Delta[];
}

export interface Comparison {
  lists: [before: string, after: string];
  machines: [before: string | null, after: string | null];
  summary: Delta[];
  entries: { added: Entry[]; removed: Entry[]; changed: EntryChange[] };
  classes: { added: DexClass[]; removed: DexClass[] };
  problems: { added: Problem[]; removed: Problem[] };
}

/** Each figure with the range in which it might as well have fallen. */
type Figures = Map<string, { value: number; range: Spread }>;
type Reading = [figure: string, value: number, range?: Spread];

const SIZES = ['codeBytes', 'classes', 'fields', 'methods', 'staticInitializers', 'natives'] as const;

const figures = (readings: Reading[]): Figures =>
  new Map(readings.map(([figure, value, range = [value, value]]) => [figure, { value, range }]));

const sizeReadings = (prefix: string, sizes: DexSizes): Reading[] =>
  SIZES.map((key) => [`${prefix}.${key}`, sizes[key]]);

// The heap is never the same twice, and a profile keeps no spread for it.
function heapRange(value: number): Spread {
  const noise = Math.max(128 * 1024, Math.abs(value) * 0.025);
  return [value - noise, value + noise];
}

function summaryFigures({ summary }: Profile): Figures {
  const { js, dex } = summary;
  const readings = (['listed', 'missing', 'defined', 'loaded'] as const).map((key): Reading => [key, summary[key]]);
  if (js) {
    readings.push(['js.totalMs', js.totalMs, js.totalSpread], ['js.heapBytes', js.heapBytes, heapRange(js.heapBytes)]);
    readings.push(['js.files', js.files], ['js.bytes', js.bytes]);
  }
  if (dex) {
    readings.push(...sizeReadings('dex', dex).filter(([figure]) => figure !== 'dex.classes'));
    readings.push(['dex.initialized', dex.initialized], ['dex.declaredNatives', dex.declaredNatives]);
  }
  return figures(readings);
}

function entryFigures(entry: Entry): Figures {
  if (entry.kind === 'js') {
    return figures([
      ['totalMs', entry.totalMs, entry.totalSpread],
      ['selfMs', entry.selfMs, entry.selfSpread],
      ['heapBytes', entry.heapBytes, heapRange(entry.heapBytes)],
      ['files', entry.files],
      ['bytes', entry.bytes],
    ]);
  }
  if (!('own' in entry)) return figures([]);
  return figures((['added', 'own', 'total'] as const).flatMap((key) => sizeReadings(key, entry[key])));
}

function subtract(earlier: Figures, later: Figures): Delta[] {
  const absent = { value: 0, range: [0, 0] } as const;
  return [...new Set([...earlier.keys(), ...later.keys()])].map((figure) => {
    const { value: before, range: one } = earlier.get(figure) ?? absent;
    const { value: after, range: other } = later.get(figure) ?? absent;
    return { figure, before, after, delta: after - before, counts: one[1] < other[0] || other[1] < one[0] };
  });
}

/** Pairs equal keys off in order, so that a second copy of a line comes or goes like any other. */
function match<Item>(before: Item[], after: Item[], keyOf: (item: Item) => string) {
  const waiting = groupBy(before.toReversed(), keyOf);
  const pairs: [Item, Item][] = [];
  const added: Item[] = [];
  for (const item of after) {
    const earlier = waiting.get(keyOf(item))?.pop();
    if (earlier === undefined) added.push(item);
    else pairs.push([earlier, item]);
  }
  const left = new Set([...waiting.values()].flat());
  return { pairs, difference: { added, removed: before.filter((item) => left.has(item)) } };
}

function compareEntries([before, after]: [Entry, Entry]): EntryChange[] {
  const deltas = subtract(entryFigures(before), entryFigures(after)).filter(({ counts }) => counts);
  if (deltas.length === 0 && before.kind === after.kind) return [];
  return [{ name: after.name, line: after.line, kind: [before.kind, after.kind], deltas }];
}

/** Times rank above sizes, as in the report: a millisecond weighs as a gigabyte. */
function weigh({ deltas }: EntryChange): number {
  const of = (name: string): number => Math.abs(deltas.find(({ figure }) => figure === name)?.delta ?? 0);
  return of('totalMs') * 2 ** 30 + of('bytes') + Math.max(of('added.codeBytes'), of('own.codeBytes'));
}

/** A finding is the same, folded or not. Those that come or go with their cause stay under it. */
function compareProblems(before: Problem[], after: Problem[]): Comparison['problems'] {
  // Not by line or message, which change whenever a line above is added.
  const { added, removed } = match(unfold(before), unfold(after), ({ kind, name }) => `${kind} ${name}`).difference;
  const keep = (problems: Problem[], changed: Set<Problem>): Problem[] =>
    problems.flatMap((problem) => {
      const { consequences: known = [], ...cause } = problem;
      const consequences = known.filter((finding) => changed.has(finding));
      if (!changed.has(problem)) return consequences;
      return consequences.length > 0 ? { ...cause, consequences } : cause;
    });
  return { added: keep(after, new Set(added)), removed: keep(before, new Set(removed)) };
}

export function compareProfiles(before: Profile, after: Profile): Comparison {
  const entries = match(before.entries, after.entries, ({ name }) => name);
  return {
    lists: [listName(before), listName(after)],
    machines: [before.machine, after.machine],
    summary: subtract(summaryFigures(before), summaryFigures(after)),
    entries: { ...entries.difference, changed: largestFirst(entries.pairs.flatMap(compareEntries), weigh) },
    classes: match(before.classes, after.classes, ({ name }) => name).difference,
    problems: compareProblems(before.problems, after.problems),
  };
}
