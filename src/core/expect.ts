export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}...` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'an array' : 'an object';
  return String(value);
}

export function isIntegerIn(value: unknown, min: number, max: number): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max;
}

// WASM turns any value into some integer, so a wrong one has to be stopped on this side.
export function expectInteger(what: string, value: number, max: number): void {
  if (isIntegerIn(value, 0, max)) return;
  throw new RangeError(`${what} must be an integer from 0 to ${max}, got ${describeValue(value)}`);
}

export function expectString(what: string, value: string): void {
  if (typeof value !== 'string') throw new TypeError(`${what} must be a string, got ${describeValue(value)}`);
}
