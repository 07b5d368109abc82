// `zygote/browser`: the same handle, on a pool of Web Workers.
import { checkName, planPreload } from './backends/worker/plan';
import type { Zygote, ZygoteOptions } from './backends/worker/types';
import { WorkerBackend } from './backends/worker/worker-backend';
import { checkConcurrency, checkOptionsFor } from './client/common-options';
import { ZygoteHandle } from './client/zygote-handle';
import { compileCore } from './core/instance';
import { LOG_LEVELS } from './runtime/log';
import { checkPool } from './runtime/pool-limits';
import { checkChoice, checkList } from './runtime/usage';

export type {
  CallOptions,
  Child,
  ExitStatus,
  ForkOptions,
  PoolOptions,
  Stats,
  Zygote,
  ZygoteOptions,
} from './backends/worker/types';

/** Resolves once the pool is full of workers that have done the preload. */
export async function startZygote(options: ZygoteOptions = {}): Promise<Zygote> {
  checkOptionsFor('worker', ['classPath', 'cwd', 'env', 'execArgv'], 'startZygote', options);
  checkChoice('backend', options.backend ?? 'worker', ['worker']);
  const { preload = [], warmup, checkJni = false } = options;
  const isList = typeof preload === 'string' || preload instanceof URL;
  const entries = isList
    ? checkName('preload', preload)
    : checkList('preload', preload).map((item, index) => checkName(`preload[${index}]`, item));
  const warmupName = warmup === undefined ? undefined : checkName('warmup', warmup);
  const limits = checkPool(options.pool);
  const concurrency = checkConcurrency(options.concurrency, navigator.hardwareConcurrency);
  const log = checkChoice('log', options.log ?? 'warn', LOG_LEVELS);
  const backend = new WorkerBackend(limits, { core: await compileCore(), log, checkJni }, () =>
    planPreload(entries, warmupName),
  );
  try {
    await backend.start(Boolean(options.lazyPreload));
  } catch (error) {
    await backend.stop();
    throw error;
  }
  return new ZygoteHandle(backend, concurrency) as unknown as Zygote;
}
