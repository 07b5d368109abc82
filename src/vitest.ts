// `zygote/vitest`: a pool that forks each test file from a warm process.
import type { PoolRunnerInitializer } from 'vitest/node';
import { checkPoolOptions, type ZygotePoolOptions } from './adapters/vitest/options';
import { POOL_NAME, ZygotePoolWorker } from './adapters/vitest/pool-worker';

export type { ZygotePoolOptions };

/** For `test.pool` in Vitest's config. Without options, the results are those of `pool: 'forks'`. */
export function zygotePool(options: ZygotePoolOptions = {}): PoolRunnerInitializer {
  const settings = checkPoolOptions(options);
  return { name: POOL_NAME, createPoolWorker: (given) => new ZygotePoolWorker(given, settings) };
}
