// The figures that sum up several runs.
import type { Spread } from '../types';

export function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2;
}

/** The places of the one or two values that make the median. */
export function middlePlaces(values: readonly number[]): number[] {
  const ranked = [...values.entries()].sort(([, a], [, b]) => a - b).map(([place]) => place);
  return ranked.slice((ranked.length - 1) >> 1, (ranked.length >> 1) + 1);
}

export function spreadOf(values: readonly number[]): Spread {
  return values.length === 0 ? [0, 0] : [Math.min(...values), Math.max(...values)];
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
