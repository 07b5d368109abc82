import type { Profile } from '../types';

// Bidirectional overrides and line separators would make one name pass for another.
const CONTROL = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

export function escapeName(text: string): string {
  return text.replace(CONTROL, (found) => {
    const code = found.charCodeAt(0).toString(16);
    return code.length > 2 ? `\\u${code.padStart(4, '0')}` : `\\x${code.padStart(2, '0')}`;
  });
}

const baseName = (path: string): string => path.slice(path.search(/[^/\\]*$/)) || path;

export const listName = ({ list }: Profile): string => list ?? 'entries';

export function titleOf({ list, entries }: Profile): string {
  if (list !== null) return baseName(list);
  const names = entries.slice(0, 4).map(({ name }) => name);
  return names.join(', ') + (entries.length > names.length ? ', …' : '') || 'an empty list';
}

/** Calls each jar by its file name, unless another has the same. */
export function jarNamer({ jars }: Profile): (jar: string) => string {
  const uses = new Map<string, number>();
  for (const { name } of jars) uses.set(baseName(name), (uses.get(baseName(name)) ?? 0) + 1);
  const names = new Map(jars.map(({ name }) => [name, uses.get(baseName(name)) === 1 ? baseName(name) : name]));
  return (jar) => names.get(jar) ?? jar;
}
