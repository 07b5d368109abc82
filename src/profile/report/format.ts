import type { DexNative, Profile } from '../types';
import { type Fact, SIZES_NOTE, summaryFacts, tradeFacts, workloadFacts } from './facts';
import { formatFindings } from './format-findings';
import { groupBy } from './group';
import { escapeName, listName, titleOf } from './names';
import { dexTable, jarTable, jsTable, largestFirst, packageTable } from './tables';
import { type FormatOptions, formatFacts, formatTable, indent, joinSections, moreLine } from './terminal';

function formatSummary(profile: Profile, options: FormatOptions): string[] {
  const { machine, summary } = profile;
  const facts: Fact[] = summaryFacts(profile);
  if (summary.js && machine) facts.push(['timed on', machine]);
  if (summary.dex) facts.push(['note', SIZES_NOTE]);
  return formatFacts(`Profile of ${profile.list ?? titleOf(profile)}`, facts, options);
}

function formatNatives(natives: DexNative[], top: number): string[] {
  if (natives.length === 0) return [];
  const bySymbol = groupBy(natives, ({ symbol }) => symbol);
  const lines = largestFirst(natives, ({ loaded }) => Number(loaded))
    .slice(0, top)
    .flatMap(({ className, name, signature, symbol, longSymbol, loaded }) => [
      `${className}.${name}${signature}${loaded ? '' : ' (not loaded)'}`,
      // Only the long symbol tells overloads apart.
      indent(bySymbol.get(symbol)?.length === 1 ? symbol : longSymbol),
    ]);
  return ['Native methods', ...[...lines, ...moreLine(natives.length, top)].map(escapeName).map(indent)];
}

/** The report for a terminal, without a line break at the end. */
export function formatProfile(profile: Profile, options: FormatOptions): string {
  const { trade, workload } = profile;
  return joinSections([
    formatSummary(profile, options),
    formatTable(jsTable(profile), options),
    formatTable(dexTable(profile), options),
    formatTable(packageTable(profile), options),
    formatTable(jarTable(profile), options),
    trade ? formatFacts('The trade, without the list and with it', tradeFacts(trade), options) : [],
    workload ? formatFacts('Workload', workloadFacts(workload, options.top), options) : [],
    formatNatives(profile.natives, options.top),
    formatFindings('Findings', listName(profile), profile.problems, options.top),
  ]);
}
