// Checks of what a caller passes. Each error gives the name, what was expected and what came.

/** A wrong call, as opposed to a failure. */
export class UsageError extends TypeError {
  readonly code = 'ERR_INVALID_ARG_VALUE';
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  throw new UsageError(`${name} must be an integer from ${min} to ${max}, but is ${describe(value)}`);
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw new UsageError(`${name} must be one of ${choices.map(describe).join(', ')}, but is ${describe(value)}`);
}

export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'an array' : 'an object';
  return String(value);
}

/** User code can throw anything. */
export function messageOf(thrown: unknown): string {
  const message = (thrown as Error | undefined)?.message ?? thrown;
  return typeof message === 'string' ? message : describe(message);
}

/** The number that a command line spells, or else the text, for `checkInteger` to show. */
export function numberIn(text: string): number | string {
  return /^\d+$/.test(text) ? Number(text) : text;
}

export function parseMode(name: string, text: string): number {
  if (/^0?[0-7]{3}$/.test(text)) return Number.parseInt(text, 8);
  throw new UsageError(`${name} must be an octal mode such as 660, but is ${describe(text)}`);
}

export function checkText(name: string, value: unknown): string {
  if (typeof value === 'string' && !value.includes('\0')) return value;
  throw new UsageError(`${name} must be a string without NUL, but is ${describe(value)}`);
}

export function checkList(name: string, value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return value;
  throw new UsageError(`${name} must be an array, but is ${describe(value)}`);
}

export function checkListOf<T>(name: string, value: unknown, check: (name: string, item: unknown) => T): T[] {
  return checkList(name, value).map((item, index) => check(`${name}[${index}]`, item));
}

export function checkTextList(name: string, value: unknown): string[] {
  return checkListOf(name, Array.from(checkList(name, value)), checkText);
}

/** A file's name or URL. */
export function checkName(name: string, value: unknown): string {
  const text = checkText(name, value instanceof URL ? value.href : value);
  if (text === '') throw new UsageError(`${name} must not be empty`);
  return text;
}

/** An option that is not understood is refused, since ignoring it would change what the caller gets. */
export function checkOptions(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new UsageError(`the options of ${owner} must be an object, but are ${describe(options)}`);
  }
  const [unknown] = Object.entries(options).find(([name, value]) => value !== undefined && !known.includes(name)) ?? [];
  if (unknown !== undefined) throw new UsageError(`${owner} has no option "${unknown}". It has: ${known.join(', ')}.`);
}
