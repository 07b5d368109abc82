// Sums over DEX classes.
import type { ClassTable } from '../core/class-table';
import type { DexClass } from '../core/dex-class';
import type { DexGroup, DexSizes } from './types';

export function noSizes(): DexSizes {
  return { classes: 0, codeBytes: 0, fields: 0, methods: 0, staticInitializers: 0, natives: 0 };
}

export function addTo(sum: DexSizes, more: DexSizes): DexSizes {
  sum.classes += more.classes;
  sum.codeBytes += more.codeBytes;
  sum.fields += more.fields;
  sum.methods += more.methods;
  sum.staticInitializers += more.staticInitializers;
  sum.natives += more.natives;
  return sum;
}

interface Measured {
  own: DexSizes;
  total: DexSizes;
  supertypes: Measured[];
  visit: number;
}

/** The sizes of loaded classes, alone and with their supertypes. */
export class Hierarchy {
  private readonly classes = new Map<number, Measured>();

  constructor(private readonly table: ClassTable) {}

  /** Its supertypes have been added. */
  add(id: number): DexSizes {
    const dex = this.table.dexClass(id) as DexClass;
    const own = { classes: 1, ...dex.sizes };
    const supertypes = dex.supertypes.map((supertype) => this.classes.get(supertype) as Measured);
    const [first, ...others] = supertypes;
    const total = others.length > 0 ? this.sumOnce(supertypes) : { ...(first?.total ?? noSizes()) };
    this.classes.set(id, { own, total: addTo(total, own), supertypes, visit: -1 });
    return own;
  }

  sizesOf(id: number): Pick<Measured, 'own' | 'total'> {
    const { own = noSizes(), total = noSizes() } = this.classes.get(id) ?? {};
    return { own, total };
  }

  /** An interface can be reached in several ways, and counts once. */
  private sumOnce(start: readonly Measured[]): DexSizes {
    const sum = noSizes();
    const visit = this.classes.size;
    const waiting = [...start];
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      if (next.visit === visit) continue;
      next.visit = visit;
      addTo(sum, next.own);
      for (const supertype of next.supertypes) waiting.push(supertype);
    }
    return sum;
  }
}

export class Groups {
  private readonly groups = new Map<string, DexGroup>();

  get(name: string): DexGroup {
    const group = this.groups.get(name) ?? { name, defined: 0, loaded: noSizes() };
    this.groups.set(name, group);
    return group;
  }

  /** The largest first. */
  list(): DexGroup[] {
    return [...this.groups.values()].sort((first, second) => second.loaded.codeBytes - first.loaded.codeBytes);
  }
}

export function packageOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf('.')));
}
