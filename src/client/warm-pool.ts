// The pool of a backend that cannot fork: children started ahead of time, each of which has done the preload itself.
import { type PoolLimits, REFILL_DELAY_MS, RETRY_DELAY_MS, refillsDue } from '../runtime/pool-limits';

export interface WarmChild {
  /** Rejects with the preload's error. */
  readonly ready: Promise<void>;
  readonly exited: Promise<unknown>;
  /** An idle child does not keep the program alive. */
  setIdle(isIdle: boolean): void;
  terminate(): Promise<void>;
}

export interface Recipe {
  /** False while a lazy zygote has not been asked to preload. */
  preloads: boolean;
  /** Only the first child's preload is heard, so that its output and warnings are not repeated. */
  isFirst: boolean;
}

export class WarmPool<Child extends WarmChild> {
  /** Oldest first, with whether each is ready. */
  private readonly children = new Map<Child, boolean>();
  private readonly timers = new Set<ReturnType<typeof setTimeout>>();
  /** Children that a job is waiting for. A refill would take their cores. */
  private readonly awaited = new Set<Promise<unknown>>();
  private preloading: Promise<void> | undefined;
  preloads = false;
  private isClosed = false;

  constructor(
    private readonly limits: PoolLimits,
    private readonly create: (recipe: Recipe) => Child,
  ) {}

  get idle(): number {
    return [...this.children.values()].filter(Boolean).length;
  }

  /** Resolves once the pool is full. The first child proves the preload, even for a pool that is off. */
  async fill(preloads: boolean): Promise<void> {
    const old = [...this.children.keys()];
    const first = this.add({ preloads, isFirst: true }, false);
    await first.ready;
    this.preloads = preloads;
    await this.discard(this.limits.max === 0 ? [...old, first] : old);
    this.refill(this.limits.max, false);
    await Promise.allSettled([...this.children.keys()].map(({ ready }) => ready));
    for (const child of this.children.keys()) child.setIdle(true);
  }

  /** For a lazy zygote. Resolves to false if that has been asked before. */
  async preload(): Promise<boolean> {
    const isNeeded = !this.preloads && !this.preloading;
    if (isNeeded) this.preloading = this.fill(true);
    await this.preloading;
    return isNeeded;
  }

  /** A ready child if there is one, or else the one that is furthest along. No child is handed out twice. */
  take(): { child: Child; pooled: boolean } {
    const entries = this.preloading && !this.preloads ? [] : [...this.children];
    const [child = this.create({ preloads: this.preloads, isFirst: false }), pooled = false] =
      entries.find(([, isReady]) => isReady) ?? entries[0] ?? [];
    this.children.delete(child);
    child.setIdle(false);
    if (!pooled) {
      const settled: Promise<unknown> = child.ready.catch(() => {}).then(() => this.awaited.delete(settled));
      this.awaited.add(settled);
    }
    const { toMin, toMax } = refillsDue(this.limits, this.children.size);
    // Starting a child holds this thread up, so even the minimum waits for the job to get going.
    if (toMin || toMax) this.refillLater(toMax ? this.limits.max : this.limits.min, REFILL_DELAY_MS);
    return { child, pooled };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const timer of this.timers) clearTimeout(timer);
    await this.discard([...this.children.keys()]);
  }

  private add(recipe: Recipe, isIdle: boolean): Child {
    const child = this.create(recipe);
    child.setIdle(isIdle);
    this.children.set(child, false);
    child.ready.then(
      () => this.children.has(child) && this.children.set(child, true),
      // The next job will meet the same error, and report it.
      () => this.children.delete(child),
    );
    void child.exited.then(() => {
      if (this.children.get(child)) this.refillLater(this.limits.max, RETRY_DELAY_MS);
      this.children.delete(child);
    });
    return child;
  }

  private refill(target: number, isIdle: boolean): void {
    try {
      while (!this.isClosed && this.children.size < target)
        this.add({ preloads: this.preloads, isFirst: false }, isIdle);
    } catch {
      // Short of descriptors, say. A job that finds the pool empty will meet the same error, and report it.
      this.refillLater(target, RETRY_DELAY_MS);
    }
  }

  private refillLater(target: number, delay: number): void {
    if (this.isClosed) return;
    const timer = setTimeout(() => {
      this.timers.delete(timer);
      if (this.awaited.size > 0) void Promise.all(this.awaited).then(() => this.refillLater(target, delay));
      else if (this.preloads || !this.preloading) this.refill(target, true);
    }, delay);
    this.timers.add(timer);
    (timer as { unref?(): void }).unref?.();
  }

  private async discard(children: readonly Child[]): Promise<void> {
    await Promise.all(children.map((child) => this.children.delete(child) && child.terminate()));
  }
}
