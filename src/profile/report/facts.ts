// A profile's headlines, worded once for the terminal and the page.
import type { Profile, Trade, Workload } from '../types';
import { largestFirst } from './tables';
import { bytes, change, count, plural, spread, time } from './units';

export type Fact = [label: string, figure: string, detail?: string];

export const SIZES_NOTE = 'DEX figures are sizes, never times on a device.';

export function summaryFacts({ summary, problems }: Profile): Fact[] {
  const { js, dex } = summary;
  const facts: Fact[] = [
    ['entries', count(summary.listed), `${count(summary.missing)} not found, ${plural(problems.length, 'finding')}`],
  ];
  if (js) {
    facts.push(
      ['JS time', time(js.totalMs), `${spread(js.totalSpread)} ms over ${plural(js.runs, 'run')}`],
      ['JS heap', bytes(js.heapBytes)],
      ['JS files', count(js.files), bytes(js.bytes)],
    );
  }
  if (dex) {
    const members = [
      plural(dex.fields, 'field'),
      plural(dex.methods, 'method'),
      plural(dex.staticInitializers, 'static initializer'),
    ];
    facts.push(
      [
        'classes',
        `${count(summary.loaded)} loaded`,
        `${count(dex.initialized)} initialized, ${count(summary.defined)} defined`,
      ],
      ['DEX code', bytes(dex.codeBytes), members.join(', ')],
      ['natives', `${count(dex.natives)} loaded`, `${count(dex.declaredNatives)} declared`],
    );
  }
  return facts;
}

export function tradeFacts(trade: Trade): Fact[] {
  return [
    ['saved', `${time(trade.savedMs)} in each child`],
    ['fork time', change(trade.forkMs, time)],
    ['zygote memory', change(trade.zygoteBytes, bytes)],
    ['child memory', change(trade.childBytes, bytes)],
  ];
}

function firstOf(names: string[], top: number): string {
  const more = names.length > top ? [`${count(names.length - top)} more`] : [];
  return [...names.slice(0, top), ...more].join(', ') || 'none';
}

export function workloadFacts({ command, unused, notPreloaded, betterList }: Workload, top: number): Fact[] {
  const wanted = largestFirst(notPreloaded, (row) => row.totalMs).map((row) => `${row.name} (${time(row.totalMs)})`);
  return [
    ['command', command.join(' ')],
    ['unused', firstOf(unused, top)],
    ['not preloaded', firstOf(wanted, top)],
    ['better list', firstOf(betterList, top)],
  ];
}
