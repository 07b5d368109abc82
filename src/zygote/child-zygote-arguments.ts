// What follows the class in a request for a child zygote. Android 9 gives the socket alone.
import type { IdRange } from '../linux/id-range';
import { parseInt32 } from '../protocol/numbers';

const FIRST_APP_ZYGOTE_ISOLATED_UID = 90000;
const RANGE_OPTIONS = ['--uid-range-start=', '--uid-range-end='];

export function findOption(args: readonly string[], option: string): string | undefined {
  return args.find((word) => word.startsWith(option))?.slice(option.length);
}

export function required(args: readonly string[], option: string): string {
  const value = findOption(args, option);
  if (!value) throw new Error(`No ${option} specified`);
  return value;
}

export function parseUidRange(args: readonly string[]): IdRange | undefined {
  if (RANGE_OPTIONS.every((option) => findOption(args, option) === undefined)) return undefined;
  const [start, end] = RANGE_OPTIONS.map((option) => parseInt32(required(args, option)));
  if (start === undefined || end === undefined) throw new Error("Couldn't parse UID range start/end");
  if (start > end) throw new Error('Passed in UID range is invalid, min > max.');
  if (start < FIRST_APP_ZYGOTE_ISOLATED_UID) throw new Error('Passed in UID range does not map to isolated processes.');
  return { start, end };
}
