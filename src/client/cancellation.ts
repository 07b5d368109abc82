// One AbortSignal for each job, which its caller's signal, its timeout and the handle's `close` all trip.
import { addAbortListener, setMaxListeners } from 'node:events';

export class Cancellation {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private readonly listening: Disposable | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(outer: AbortSignal | undefined) {
    outer?.throwIfAborted();
    // A burst of calls may share one signal.
    if (outer) setMaxListeners(0, outer);
    this.listening = outer && addAbortListener(outer, () => this.abort(outer.reason));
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
    this.listening?.[Symbol.dispose]();
  }
}
