import type { Spread } from '../types';

export type Unit = (value: number) => string;

// Not by the locale, so that a report reads the same on every machine.
export const count: Unit = (value) => String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');

export const plural = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${value === 1 ? one : many}`;

export const bytes: Unit = (value) => {
  const size = Math.abs(value);
  if (size < 1024) return `${count(value)} B`;
  return size < 2 ** 20 ? `${(value / 1024).toFixed(1)} kB` : `${(value / 2 ** 20).toFixed(1)} MB`;
};

const decimal: Unit = (value) => value.toFixed(Math.abs(value) < 1 ? 2 : 1);
export const time: Unit = (value) => `${decimal(value)} ms`;
export const spread = ([low, high]: Spread): string => `${decimal(low)}-${decimal(high)}`;
export const signed = (value: number, unit: Unit): string => `${value < 0 ? '-' : '+'}${unit(Math.abs(value))}`;

export const change = ([before, after]: [number, number], unit: Unit): string =>
  `${unit(before)} -> ${unit(after)} (${signed(after - before, unit)})`;
