// How many copies of itself a zygote keeps.
import { availableParallelism } from 'node:os';
import { Log } from '../runtime/log';

/** About as many as one select loop can keep busy with the shortest jobs. */
const CORES_PER_COPY = 4;
const MAX_COPIES = 256;

export interface CopyLimits {
  min: number;
  max: number;
}

export function readCopyLimits(setting = process.env.ZYGOTE_COPIES, cores = availableParallelism()): CopyLimits {
  if (!setting) return { min: 0, max: Math.floor(cores / CORES_PER_COPY) };
  const [, least = 0, most] = /^(?:(\d+)-)?(\d+)$/.exec(setting) ?? [];
  const [min, max] = [Number(least), Number(most)];
  if (min <= max && max <= MAX_COPIES) return { min, max };
  // An error would fail the self-test, and so have the program fall back to another backend.
  new Log('Zygote').w(
    `ZYGOTE_COPIES must be a number up to ${MAX_COPIES} or a range such as 1-4, but is "${setting}". Making no copies.`,
  );
  return { min: 0, max: 0 };
}
