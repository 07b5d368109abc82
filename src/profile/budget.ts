// Limits on a profile's totals, for CI.
import { describe, UsageError } from '../runtime/usage';
import type { Summary } from './types';

const FIGURES: Record<string, (summary: Summary) => number | undefined> = {
  ms: ({ js }) => js?.totalMs,
  heap: ({ js }) => js?.heapBytes,
  files: ({ js }) => js?.files,
  entries: ({ listed }) => listed,
  classes: ({ dex }) => dex?.classes,
  code: ({ dex }) => dex?.codeBytes,
  methods: ({ dex }) => dex?.methods,
};
const UNITS: Record<string, number> = { '': 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30 };

export const BUDGET_NAMES = Object.keys(FIGURES);

/** Reads `NAME=LIMIT`. The function returned says how a summary breaks that limit, if it does. */
export function parseBudget(text: string): (summary: Summary) => string | undefined {
  const [, name = '', number, unit = ''] = /^(\w+)=(\d+(?:\.\d+)?) ?([kmg]b)?$/i.exec(text) ?? [];
  const figure = Object.hasOwn(FIGURES, name) ? FIGURES[name] : undefined;
  if (!figure) {
    throw new UsageError(
      `--budget must be one of ${BUDGET_NAMES.join(', ')} with a limit, as in code=5MB, but is ${describe(text)}`,
    );
  }
  const limit = Number(number) * (UNITS[unit.toLowerCase()] as number);
  return (summary) => {
    const value = figure(summary);
    if (value === undefined) return `the budget ${text} cannot be checked: the profile has no such figure`;
    return value > limit ? `over the budget ${text}: ${name} is ${Number(value.toFixed(1))}` : undefined;
  };
}
