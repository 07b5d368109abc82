// `zygote/browser`: the same handle, on a pool of Web Workers.
import { planPreload } from './backends/worker/plan';
import type { Zygote, ZygoteOptions } from './backends/worker/types';
import { WorkerBackend } from './backends/worker/worker-backend';
import { checkOptionsFor } from './client/common-options';
import { ZygoteHandle } from './client/zygote-handle';
import { compileCore } from './core/instance';
import { checkColumn, OPTIONS } from './runtime/options';
import { checkName } from './runtime/usage';

export type {
  CallOptions,
  Child,
  ExitStatus,
  ForkOptions,
  PoolOptions,
  Remote,
  Stats,
  Zygote,
  ZygoteOptions,
} from './backends/worker/types';

/** Resolves once the pool is full of workers that have done the preload. */
export async function startZygote(options: ZygoteOptions = {}): Promise<Zygote> {
  const lacks = Object.entries(OPTIONS).flatMap(([name, option]) => ('check' in option ? [] : name));
  checkOptionsFor({ name: 'worker', lacks }, 'startZygote', options, Object.keys(OPTIONS));
  const { preload, lazyPreload, warmup, pool, concurrency, maxQueue, log, checkJni } = checkColumn('check', options, {
    backends: ['worker'],
    cores: navigator.hardwareConcurrency,
    checkPath: checkName,
    isUnset: (value) => value === undefined || value === null,
  });
  const shared = { core: await compileCore(), log, checkJni };
  const backend = new WorkerBackend(pool, shared, () => planPreload(preload, warmup));
  try {
    await backend.start(lazyPreload);
  } catch (error) {
    await backend.stop();
    throw error;
  }
  return new ZygoteHandle(backend, { concurrency, maxQueue }) as unknown as Zygote;
}
