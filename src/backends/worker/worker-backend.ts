// The worker backend: Web Workers that are started ahead of time, given the compiled core, and used once.
import { type Backend, type Call, exitError, type Launcher } from '../../client/backend';
import { unsendableArguments } from '../../client/common-options';
import { WarmPool } from '../../client/warm-pool';
import { encodeExtension } from '../../protocol/extension';
import { encodeRequest } from '../../protocol/request';
import { unwrap } from '../../protocol/thrown';
import type { PoolLimits } from '../../runtime/pool-limits';
import { checkName } from '../../runtime/usage';
import { locateFault } from './clone-rules';
import type { Plan, Setup } from './messages';
import { NO_PRELOAD, toUrl } from './plan';
import type { CallOptions, Child, ForkOptions } from './types';
import { WarmWorker } from './warm-worker';
import { workerSource } from './worker.generated';
import { WorkerChild } from './worker-child';

const requestFor = (name: string, args: readonly string[]): Uint8Array =>
  encodeRequest(['--runtime-args', encodeExtension({ args: ['--', toUrl(name), ...args] })]);

export class WorkerBackend implements Backend<Child, CallOptions & ForkOptions> {
  readonly name = 'worker';
  readonly lacks = ['cwd', 'env', 'stdio', 'uid', 'gid', 'niceName', 'serialization', 'maxMemory'];
  readonly checkModule = checkName;
  private readonly script = URL.createObjectURL(new Blob([workerSource], { type: 'text/javascript' }));
  private readonly pool: WarmPool<WarmWorker>;
  private plan = NO_PRELOAD;

  constructor(
    limits: PoolLimits,
    shared: Omit<Setup, keyof Plan>,
    private readonly findPlan: () => Promise<Plan>,
  ) {
    this.pool = new WarmPool(limits, ({ preloads, isFirst }) => {
      const setup = { ...shared, ...(preloads ? this.plan : NO_PRELOAD) };
      return new WarmWorker(this.script, isFirst ? setup : { ...setup, log: 'silent' });
    });
  }

  get idle(): number {
    return this.pool.idle;
  }

  async start(isLazy: boolean): Promise<void> {
    await (isLazy ? this.pool.fill(false) : this.preload());
  }

  prepareFork(name: string, args: string[], { killSignal = 'SIGTERM' }: ForkOptions): Launcher<Child> {
    const request = requestFor(name, args);
    return () => {
      const { child: worker, pooled } = this.pool.take();
      const child = new WorkerChild(worker, pooled);
      worker.begin({ request, pooled });
      return { running: worker, outcome: worker.started.then(() => child), abort: () => worker.kill(killSignal) };
    };
  }

  prepareCall({ module, name, args: given, label, hear }: Call, options: CallOptions): Launcher<unknown> {
    const request = requestFor(module, []);
    const [args, transfer] = takeArguments(name, given, [...(options.transfer ?? [])]);
    return () => {
      const { child: worker, pooled } = this.pool.take();
      if (hear) worker.onMessage = hear;
      worker.begin({ request, pooled, call: { name, args } }, transfer);
      const outcome = worker.exited.then(({ result, ...ending }) => {
        if (!result) throw exitError('the worker', ending, `before ${label} returned`);
        return unwrap(result);
      });
      return { running: worker, outcome, abort: () => worker.terminate() };
    };
  }

  async preload(): Promise<boolean> {
    if (this.plan === NO_PRELOAD) this.plan = await this.findPlan();
    return this.pool.preload();
  }

  async stop(): Promise<void> {
    await this.pool.close();
    URL.revokeObjectURL(this.script);
  }
}

/** They are taken at the call, since it may have to wait for its turn. */
function takeArguments(
  name: string,
  args: readonly unknown[],
  transfer: Transferable[],
): [readonly unknown[], Transferable[]] {
  try {
    return structuredClone([args, transfer], { transfer });
  } catch (cause) {
    throw unsendableArguments(name, locateFault('args', args, transfer, cause));
  }
}
