// Checks of parsed JSON. Each throws with the path of the first value that is wrong.
export type Check = (value: unknown, path: string) => void;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function describe(value: unknown): string {
  if (value === undefined) return 'missing';
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 40));
  return isRecord(value) ? 'an object' : String(value);
}

export function fail(path: string, expected: string, value: unknown): never {
  throw new TypeError(`${path || 'it'} should be ${expected}, but is ${describe(value)}`);
}

const passing =
  (expected: string, test: (value: unknown) => boolean): Check =>
  (value, path) => {
    if (!test(value)) fail(path, expected, value);
  };

export const number: Check = passing('a number', Number.isFinite);
export const string: Check = passing('a string', (value) => typeof value === 'string');
export const boolean: Check = passing('true or false', (value) => typeof value === 'boolean');
export const pair: Check = passing(
  'two numbers',
  (value) => Array.isArray(value) && value.length === 2 && value.every(Number.isFinite),
);

export const nullable =
  (check: Check): Check =>
  (value, path) => {
    if (value !== null) check(value, path);
  };

export const absent: Check = passing('left out', (value) => value === undefined);

export const optional =
  (check: Check): Check =>
  (value, path) => {
    if (value !== undefined) check(value, path);
  };

export const listOf =
  (check: Check): Check =>
  (value, path) => {
    if (!Array.isArray(value)) fail(path, 'a list', value);
    for (const [index, item] of value.entries()) check(item, `${path}[${index}]`);
  };

/** Typed by the record, so that a field added to the format cannot go unchecked. Unknown fields pass. */
export function record<Shape>(fields: Record<keyof Shape, Check>): Check {
  const checks = Object.entries<Check>(fields);
  return (value, path) => {
    if (!isRecord(value)) fail(path, 'an object', value);
    for (const [key, check] of checks) check(value[key], path ? `${path}.${key}` : key);
  };
}

/** Picks the check by the record's `kind`. */
export function byKind(kinds: Record<string, Check>): Check {
  const checks = new Map<unknown, Check>(Object.entries(kinds));
  return (value, path) => {
    if (!isRecord(value)) fail(path, 'an object', value);
    const check = checks.get(value.kind) ?? fail(`${path}.kind`, `one of ${[...checks.keys()].join(', ')}`, value.kind);
    check(value, path);
  };
}
