// The limits of a pool of warm children, and when it is refilled. Every backend goes by these.
import { checkInteger, checkOptions } from './usage';

export const MAX_POOL_SIZE = 100;
const DEFAULT_POOL_SIZE = 4;
/** Long enough for the request that took a child to get going before a refill competes with it for a core. */
export const REFILL_DELAY_MS = 10;
/** Keeps children that die at birth from making the pool spin. */
export const RETRY_DELAY_MS = 250;

export interface PoolOptions {
  /** Below this many idle children, the pool is refilled at once. Default: 1. */
  min?: number | undefined;
  /** The most idle children, up to 100. 0 turns the pool off. Default: 4. */
  max?: number | undefined;
  /** Once this many are missing, the pool is filled up again. Default: half of `max`. */
  refillThreshold?: number | undefined;
}

export type PoolLimits = Record<keyof PoolOptions, number>;

export function completePool({ min, max, refillThreshold }: PoolOptions = {}): PoolLimits {
  const size = checkInteger('pool max', max ?? Math.max(DEFAULT_POOL_SIZE, Number(min) || 0), 0, MAX_POOL_SIZE);
  const upToSize = (name: string, value: number): number => checkInteger(name, value, 1, Math.max(size, 1));
  return {
    max: size,
    min: upToSize('pool min', min ?? 1),
    refillThreshold: upToSize('pool refillThreshold', refillThreshold ?? Math.max(1, size >> 1)),
  };
}

/** From the option `pool` of `startZygote`. */
export function checkPool(pool: boolean | number | PoolOptions = true): PoolLimits {
  if (typeof pool === 'boolean') return completePool(pool ? {} : { max: 0 });
  if (typeof pool === 'number') return completePool({ max: pool });
  checkOptions('pool', pool, ['min', 'max', 'refillThreshold']);
  return completePool(pool);
}

/** Which refills are due now that a child has been taken, and `count` are left. */
export function refillsDue({ min, max, refillThreshold }: PoolLimits, count: number) {
  return { toMin: count < Math.min(min, max), toMax: max - count >= refillThreshold };
}
