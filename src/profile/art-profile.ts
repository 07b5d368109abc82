// The text form of an ART or Baseline Profile, read as a list of the classes that it names.
import { type ClassListEntry, classifyName } from '../core/class-list';

/** A rule that has given no class. */
interface RuleFault {
  name: string;
  line: number;
  kind: 'invalid' | 'not-found';
  message: string;
}

const LOOKS_LIKE_RULE = /^[HSP]*(?:L[^\s;.]*;|[L*?][^\s;.]*\*)(?:->|\s|$)/;
/** Flags, the class, and for a method the rest. Inline caches follow a `+`. */
const RULE =
  /^([HSP]*)(\[*[L*?](?:(?!->)[^\s;()#])*;?|\[+[ZBCSIJFD])(?:->([^\s;()#]+)\([^\s()#]*\)[^\s()#]+)?(?:\s+#.*)?$/;
const MAX_WILD_RULES = 20_000;

export function isArtProfile(entries: readonly ClassListEntry[]): boolean {
  const sample = entries.slice(0, 1000).filter(({ kind }) => kind !== 'array');
  return 2 * sample.filter(({ name }) => LOOKS_LIKE_RULE.test(name)).length >= Math.max(1, sample.length);
}

/** Further stars after two add nothing but work. */
const tokensOf = (pattern: string): string[] => pattern.replace(/\*{3,}/g, '**').match(/\*\*|./gs) ?? [];

/** `?` is a character and `*` any number, within one part of a name; `**` goes across parts. No input makes it slow. */
function matches(tokens: readonly string[], text: string, from: number): boolean {
  const close = (places: Set<number>): Set<number> => {
    for (const place of places) if (tokens[place]?.startsWith('*')) places.add(place + 1);
    return places;
  };
  let places = close(new Set([0]));
  for (let at = from; at < text.length && places.size > 0; at++) {
    const isInPart = text[at] !== '/' && text[at] !== ';';
    const next = new Set<number>();
    for (const place of places) {
      const token = tokens[place];
      if (token === '**' || (token === '*' && isInPart)) next.add(place);
      else if (token === text[at] || (token === '?' && isInPart)) next.add(place + 1);
    }
    places = close(next);
  }
  return places.has(tokens.length);
}

const toName = (descriptor: string): string =>
  (descriptor.startsWith('[') ? descriptor : descriptor.slice(1, -1)).replaceAll('/', '.');

class Classes {
  private readonly names: Set<string>;
  private descriptors: string[] | undefined;
  private readonly found = new Map<string, string[]>();

  constructor(names: Iterable<string>) {
    this.names = new Set(names);
  }

  matching(pattern: string): string[] {
    const start = pattern.search(/[*?]/);
    if (start < 0) return [toName(pattern)].filter((name) => this.names.has(name));
    if (!this.found.has(pattern)) {
      if (this.found.size === MAX_WILD_RULES)
        throw new RangeError(`the profile has over ${MAX_WILD_RULES} different wildcard rules`);
      this.descriptors ??= [...this.names].map((name) => `L${name.replaceAll('.', '/')};`);
      const [prefix, tokens] = [pattern.slice(0, start), tokensOf(pattern.slice(start))];
      const hits = this.descriptors.filter((text) => text.startsWith(prefix) && matches(tokens, text, start));
      this.found.set(pattern, hits.map(toName));
    }
    return this.found.get(pattern) as string[];
  }
}

function findFault(flags: string, target: string, method: string | undefined): string | undefined {
  if (target.includes('.')) return 'a class is written with slashes, as in "Lcom/example/Main;"';
  if (!/[;*]$/.test(target) && !/^\[+\w$/.test(target)) return 'a class ends in ";"';
  if (method === undefined) return flags === '' ? undefined : 'a class rule takes no flags';
  return flags === '' ? 'a method rule needs one of the flags H, S and P' : undefined;
}

/** Each class comes once, at the first rule for it or for a method of it. `defined` are those of the class path. */
export function readRules(rules: readonly ClassListEntry[], defined: Iterable<string>) {
  const classes = new Classes(defined);
  const entries = new Map<string, ClassListEntry>();
  const faults: RuleFault[] = [];
  for (const { name: rule, line } of rules) {
    const [, flags = '', target, method] = RULE.exec(rule) ?? [];
    const fault = target === undefined ? 'it is neither a class nor a method' : findFault(flags, target, method);
    if (target === undefined || fault !== undefined) {
      faults.push({ name: rule, line, kind: 'invalid', message: `${JSON.stringify(rule)} is no rule: ${fault}` });
      continue;
    }
    // An exact class rule is an entry like any other, found or not.
    const isEntry = method === undefined && !/[*?]/.test(target);
    const names = isEntry ? [toName(target)] : classes.matching(target);
    if (names.length === 0 && method === undefined)
      faults.push({ name: rule, line, kind: 'not-found', message: `the rule ${rule} matches no class` });
    for (const name of names) if (!entries.has(name)) entries.set(name, { name, line, ...classifyName(name) });
  }
  return { entries: [...entries.values()], faults };
}
