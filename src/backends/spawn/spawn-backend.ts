// The spawn backend: Nodes that are started ahead of time, do the preload themselves, and are used once.
import { type Backend, type Call, codeOf, type Launcher } from '../../client/backend';
import { checkForkOptions, checkPath, describeJob, type Job } from '../../client/job';
import { encodeCall } from '../../client/messages';
import type { StartSettings } from '../../client/start-options';
import type { Child, ForkOptions } from '../../client/types';
import { type Recipe, WarmPool } from '../../client/warm-pool';
import { Guardian } from '../../linux/guardian';
import { unwrap } from '../../protocol/thrown';
import { chooseKinship } from './kinship';
import { connectStreams, SpawnedChild } from './spawned-child';
import { SpawnedNode } from './spawned-node';

class SpawnBackend implements Backend<Child, ForkOptions> {
  readonly name = 'spawn';
  readonly lacks = ['uid', 'gid', 'transfer', ...(process.platform === 'win32' ? ['maxMemory'] : [])];
  readonly checkModule = checkPath;
  readonly pool: WarmPool<SpawnedNode>;
  /** A child that spins would not notice that the program has been killed. On Windows, Node sees to that itself. */
  private readonly guardian = process.platform === 'win32' ? undefined : new Guardian([]).unref();
  private readonly newKinship = chooseKinship();

  constructor(private readonly settings: StartSettings) {
    this.pool = new WarmPool(settings.pool, (recipe) => this.startNode(recipe));
  }

  get idle(): number {
    return this.pool.idle;
  }

  prepareFork(name: string, args: string[], options: ForkOptions): Launcher<Child> {
    const { serialization, killSignal } = checkForkOptions(options);
    const job = describeJob(name, args, options, serialization);
    return (_, isRetry) => {
      const { node, streams, pooled } = this.begin(job, options, isRetry);
      const child = new SpawnedChild(node, streams, serialization, pooled);
      let hasStarted = false;
      const outcome = node.started.then(() => {
        hasStarted = true;
        return child;
      });
      return { running: node, outcome, abort: () => (hasStarted ? node.end(killSignal) : node.terminate()) };
    };
  }

  prepareCall(call: Call, options: ForkOptions): Launcher<unknown> {
    const frame = encodeCall(call);
    const job = describeJob(call.module, [], options, 'call');
    return (_, isRetry) => {
      const { node, streams } = this.begin(job, options, isRetry, frame);
      node.onMessage = call.hear;
      // A caller who has the outcome also has all that the child wrote.
      const outcome = node.result(call.label).then((result) => streams.copied.then(() => unwrap(result)));
      return { running: node, outcome, abort: () => node.terminate() };
    };
  }

  mayRetry(error: unknown): boolean {
    return codeOf(error) === 'ERR_ZYGOTE_CHILD_EXITED';
  }

  preload(): Promise<boolean> {
    return this.pool.preload();
  }

  async stop(): Promise<void> {
    await this.pool.close();
    await this.guardian?.finish();
  }

  private begin({ request, stdio }: Job, options: ForkOptions, isRetry: boolean, call?: Buffer) {
    const [input] = stdio;
    const isAskedFor = typeof options.stdio === 'string' || options.stdio?.[0] != null;
    const stdin = typeof input === 'number' && isAskedFor ? input : undefined;
    // What killed one idle child may have killed the next.
    const { child: node, pooled } =
      stdin !== undefined || isRetry
        ? { child: this.startNode({ preloads: this.pool.preloads, isFirst: false }, stdin), pooled: false }
        : this.pool.take();
    node.begin(request, call, pooled, options.maxMemory);
    return { node, pooled, streams: connectStreams(node, stdio) };
  }

  private startNode(recipe: Recipe, stdin?: number): SpawnedNode {
    return new SpawnedNode(this.settings, recipe, this.newKinship(), this.guardian, stdin);
  }
}

export async function startSpawnBackend(settings: StartSettings): Promise<Backend<Child, ForkOptions>> {
  const backend = new SpawnBackend(settings);
  try {
    await backend.pool.fill(!settings.lazyPreload);
  } catch (error) {
    await backend.stop();
    throw error;
  }
  return backend;
}
