// One AbortSignal for each job, which its caller's signal, its timeout and the handle's `close` all trip.

/** A burst of calls may share one signal, which then has one listener for them all. */
const followers = new WeakMap<AbortSignal, Set<Cancellation>>();

function followersOf(outer: AbortSignal): Set<Cancellation> {
  const known = followers.get(outer);
  if (known) return known;
  const all = new Set<Cancellation>();
  followers.set(outer, all);
  outer.addEventListener('abort', () => {
    for (const follower of all) follower.abort(outer.reason);
  });
  return all;
}

export class Cancellation {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private readonly siblings: Set<Cancellation> | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(outer: AbortSignal | undefined) {
    outer?.throwIfAborted();
    this.siblings = outer && followersOf(outer).add(this);
  }

  abort(reason: unknown): void {
    this.controller.abort(reason);
  }

  startTimer(label: string, timeout: number | undefined): void {
    if (!timeout) return;
    const error = Object.assign(new Error(`${label} timed out after ${timeout} ms`), { code: 'ETIMEDOUT' });
    error.name = 'TimeoutError';
    this.timer = setTimeout(() => this.abort(error), timeout);
  }

  /** Calls `action` on the abort, or now if that is past. */
  onAbort(action: () => void): void {
    if (this.signal.aborted) action();
    else this.signal.addEventListener('abort', action, { once: true });
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.siblings?.delete(this);
  }
}
