import type { DexClass, Entry } from '../types';
import type { Comparison, Delta, EntryChange } from './compare';
import { type Fact, SIZES_NOTE } from './facts';
import { formatFindings } from './format-findings';
import { escapeName } from './names';
import { largestFirst, lineColumn, nameColumn, numberColumn, textColumn } from './tables';
import { type FormatOptions, formatFacts, formatTable, indent, joinSections, moreLine, wrap } from './terminal';
import { bytes, change, count, signed, time, type Unit } from './units';

const WORDS = new Map(
  Object.entries({
    listed: 'entries',
    missing: 'not found',
    defined: 'classes defined',
    loaded: 'classes loaded',
    js: 'JS',
    dex: 'DEX',
    totalMs: 'time',
    selfMs: 'self time',
    heapBytes: 'heap',
    codeBytes: 'code',
    staticInitializers: 'static initializers',
    declaredNatives: 'natives declared',
  }),
);

const labelOf = (figure: string): string => figure.replace(/\w+/g, (word) => WORDS.get(word) ?? word).replace('.', ' ');

function unitOf(figure: string): Unit {
  if (figure.endsWith('Ms')) return time;
  return /bytes$/i.test(figure) ? bytes : count;
}

function summaryFact({ figure, before, after, delta, counts }: Delta): Fact {
  const unit = unitOf(figure);
  if (counts) return [labelOf(figure), change([before, after], unit)];
  if (delta === 0) return [labelOf(figure), unit(after), 'the same'];
  return [labelOf(figure), `${unit(before)} -> ${unit(after)}`, 'within the noise'];
}

function formatSummary({ lists, machines, summary }: Comparison, options: FormatOptions): string[] {
  const has = (prefix: string): boolean => summary.some(({ figure }) => figure.startsWith(prefix));
  const facts = summary.filter(({ before, after }) => before !== 0 || after !== 0).map(summaryFact);
  if (has('js.') && machines[0] && machines[1] && machines[0] !== machines[1]) {
    facts.push(['note', `The times come from different machines: ${machines.join(', and ')}.`]);
  }
  if (has('dex.')) facts.push(['note', SIZES_NOTE]);
  return formatFacts(`From ${lists[0]} to ${lists[1]}`, facts, options);
}

function costOf(entry: Entry): string {
  if (entry.kind === 'js') return time(entry.totalMs);
  return 'added' in entry ? bytes(entry.added.codeBytes) : entry.kind;
}

function formatEntries(title: string, entries: Entry[], options: FormatOptions): string[] {
  const bySize = largestFirst(entries, (entry) => ('added' in entry ? entry.added.codeBytes : 0));
  const rows = largestFirst(bySize, (entry) => (entry.kind === 'js' ? entry.totalMs : 0));
  const columns = [nameColumn('Entry'), lineColumn, { ...textColumn('Cost', costOf), isNumber: true }];
  return formatTable<Entry>({ title: `${title} (${count(rows.length)})`, columns, rows }, options);
}

function formatChanges(changes: EntryChange[], { top, columns }: FormatOptions): string[] {
  if (changes.length === 0) return [];
  const lines = changes.slice(0, top).flatMap(({ name, line, kind, deltas }) => {
    const parts = deltas.map(({ figure, delta }) => `${labelOf(figure)} ${signed(delta, unitOf(figure))}`);
    if (kind[0] !== kind[1]) parts.unshift(kind.join(' -> '));
    return [`${escapeName(name)} (line ${line})`, ...wrap(parts.join(', '), columns - 4).map(indent)];
  });
  return [`Entries changed (${count(changes.length)})`, ...[...lines, ...moreLine(changes.length, top)].map(indent)];
}

function formatClasses(title: string, classes: DexClass[], options: FormatOptions): string[] {
  const size = ({ own }: DexClass): number => own.codeBytes;
  const columns = [nameColumn('Class'), lineColumn, numberColumn('Code', size, bytes)];
  const rows = largestFirst(classes, size);
  return formatTable<DexClass>({ title: `${title} (${count(rows.length)})`, columns, rows }, options);
}

/** A comparison for a terminal, without a line break at the end. */
export function formatComparison(comparison: Comparison, options: FormatOptions): string {
  const { lists, entries, classes, problems } = comparison;
  const differences = joinSections([
    formatEntries('Entries added', entries.added, options),
    formatEntries('Entries removed', entries.removed, options),
    formatChanges(entries.changed, options),
    formatClasses('Classes newly loaded', classes.added, options),
    formatClasses('Classes no longer loaded', classes.removed, options),
    formatFindings('New findings', lists[1], problems.added, options.top),
    formatFindings('Findings that are gone', lists[0], problems.removed, options.top),
  ]);
  return joinSections([formatSummary(comparison, options), [differences || 'No entry, class or finding differs.']]);
}
