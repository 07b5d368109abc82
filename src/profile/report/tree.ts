// The trees that the trace and the chart draw. No walk recurses, because an import chain can be of any depth.
import type { Profile } from '../types';
import { groupBy } from './group';
import { jarNamer } from './names';
import { DEFAULT_PACKAGE } from './tables';

export interface CostNode {
  name: string;
  /** The record of the profile that it stands for, if there is one. */
  source: object | undefined;
  line: number | null;
  parent: CostNode | undefined;
  children: CostNode[];
  depth: number;
  /** Whole microseconds or bytes, so that sums are exact and slices nest. */
  self: number;
  total: number;
  start: number;
}

/** The root comes first, and parents before their children. */
export type CostTree = [root: CostNode, ...rest: CostNode[]];

type Details = Partial<Pick<CostNode, 'source' | 'line' | 'self'>>;

function createNode(name: string, parent?: CostNode, { source, line = null, self = 0 }: Details = {}): CostNode {
  const size = Math.max(0, Math.round(self));
  const depth = parent ? parent.depth + 1 : 0;
  return { name, source, line, parent, children: [], depth, self: size, total: size, start: 0 };
}

function addNode(tree: CostTree, parent: CostNode, name: string, details?: Details): CostNode {
  const node = createNode(name, parent, details);
  parent.children.push(node);
  tree.push(node);
  return node;
}

// A total is a sum of self costs: the medians of measured totals need not fit inside their parent's.
function layOut(tree: CostTree, order: 'as-loaded' | 'largest-first'): CostTree {
  for (const { parent, total } of tree.toReversed()) if (parent) parent.total += total;
  for (const node of tree) {
    if (order === 'largest-first') node.children.sort((one, other) => other.total - one.total);
    let { start } = node;
    for (const child of node.children) {
      child.start = start;
      start += child.total;
    }
  }
  return tree;
}

/** Entries, and under each the files that it was the first to load. */
export function importTree({ entries, modules }: Profile): CostTree {
  const tree: CostTree = [createNode('All entries')];
  const lines = new Map<number, CostNode>();
  for (const source of entries) {
    const { kind, name, line } = source;
    if (kind === 'js' || kind === 'failed') lines.set(line, addNode(tree, tree[0], name, { source, line }));
  }
  const nodes: CostNode[] = [];
  for (const source of modules) {
    const { name, parent, line, selfMs } = source;
    const above = nodes[parent ?? -1] ?? lines.get(line) ?? tree[0];
    nodes.push(addNode(tree, above, name, { source, line, self: selfMs * 1000 }));
  }
  return layOut(tree, 'as-loaded');
}

const packageOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('.'))) || DEFAULT_PACKAGE;

/** The loaded classes by jar and package. */
export function classTree(profile: Profile): CostTree {
  const tree: CostTree = [createNode('All loaded classes')];
  const nameOf = jarNamer(profile);
  for (const [jar, inJar] of groupBy(profile.classes, ({ jar }) => jar)) {
    const jarNode = addNode(tree, tree[0], nameOf(jar));
    for (const [name, inPackage] of groupBy(inJar, ({ name }) => packageOf(name))) {
      const parent = addNode(tree, jarNode, name);
      for (const source of inPackage) {
        addNode(tree, parent, source.name, { source, line: source.line, self: source.own.codeBytes });
      }
    }
  }
  return layOut(tree, 'largest-first');
}
