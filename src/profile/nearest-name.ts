import { distance } from 'fastest-levenshtein';
import { packageOf } from './dex-sizes';

const MAX_EDITS = 2;
/** For each name. No real package has as many classes of one length. */
const MAX_CANDIDATES = 500;

const simpleNameOf = (name: string): string => name.slice(name.lastIndexOf('.') + 1);

/** Finds the class that a missing name may mean: one a slip of the hand away, or its namesake in another package. */
export class NearestName {
  private readonly groups = new Map<string, string[]>();

  constructor(names: Iterable<string>) {
    for (const name of names) {
      for (const key of [simpleNameOf(name), `${packageOf(name)} ${name.length}`]) {
        const group = this.groups.get(key) ?? [];
        if (group.length < MAX_CANDIDATES) group.push(name);
        this.groups.set(key, group);
      }
    }
  }

  find(name: string): string | undefined {
    let best: string | undefined;
    let least = Number.POSITIVE_INFINITY;
    const consider = (key: string, limit: number): void => {
      for (const candidate of this.groups.get(key) ?? []) {
        const edits = distance(name, candidate);
        if (edits <= limit && edits < least) [best, least] = [candidate, edits];
      }
    };
    const limit = Math.min(MAX_EDITS, Math.ceil(simpleNameOf(name).length / 3));
    for (let change = -limit; change <= limit; change++) consider(`${packageOf(name)} ${name.length + change}`, limit);
    consider(simpleNameOf(name), Number.POSITIVE_INFINITY);
    return best;
  }
}
