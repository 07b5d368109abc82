// The Trace Event Format, which Perfetto and Chrome's performance panel open.
import type { Profile } from '../types';
import { SIZES_NOTE } from './facts';
import { type CostNode, type CostTree, classTree, importTree } from './tree';

function track(pid: number, title: string, cat: string, tree: CostTree, args: (node: CostNode) => object): object[] {
  const place = { pid, tid: pid };
  // A viewer nests slices that start together in the order that it reads them.
  const slices = tree
    .filter(({ total }) => total > 0)
    .sort((one, other) => one.start - other.start || one.depth - other.depth)
    .map((node) => ({ ph: 'X', name: node.name, cat, ts: node.start, dur: node.total, ...place, args: args(node) }));
  if (slices.length === 0) return [];
  const labels = ['process_name', 'thread_name'].map((name) => ({ ph: 'M', name, ...place, args: { name: title } }));
  return [...labels, ...slices];
}

const lineOf = ({ line }: CostNode): object => (line === null ? {} : { line });

export function toTrace(profile: Profile): object {
  const timeArgs = (node: CostNode): object => ({ ...lineOf(node), selfMs: node.self / 1000 });
  const sizeArgs = (node: CostNode): object => ({ ...lineOf(node), codeBytes: node.total });
  return {
    traceEvents: [
      ...track(1, 'JS imports (self times, end to end)', 'js', importTree(profile), timeArgs),
      ...track(2, 'DEX code size, not time (1 µs stands for 1 byte)', 'dex-size', classTree(profile), sizeArgs),
    ],
    displayTimeUnit: 'ms',
    otherData: { list: profile.list, machine: profile.machine, ...(profile.summary.dex && { note: SIZES_NOTE }) },
  };
}
