export interface QueueLimits {
  concurrency: number;
  maxQueue: number;
}

/** Lets a fixed number of calls run at once, and the others in their order of arrival. */
export class CallQueue {
  /** A call that has settled keeps its place until its child is gone, but no longer makes the queue full. */
  unsettled = 0;
  private readonly waiting = new Set<() => void>();
  private free: number;

  constructor(private readonly limits: QueueLimits) {
    this.free = limits.concurrency;
  }

  /** The error for a call that would wait behind too many. */
  refusal(label: string): Error | undefined {
    const { concurrency, maxQueue } = this.limits;
    if (this.unsettled < concurrency + maxQueue) return undefined;
    const message = `${label} was refused: the queue is full (concurrency ${concurrency}, maxQueue ${maxQueue})`;
    return Object.assign(new Error(message), { code: 'ERR_ZYGOTE_QUEUE_FULL' });
  }

  /** Takes a place if one is free now. */
  tryEnter(): boolean {
    if (this.free === 0) return false;
    this.free--;
    return true;
  }

  /** Waits for a place. An abort gives up the turn. */
  enter(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.waiting.delete(resolve);
        reject(signal.reason);
      };
      this.waiting.add(resolve);
      signal.addEventListener('abort', giveUp, { once: true });
    });
  }

  leave(): void {
    const [next] = this.waiting;
    if (next && this.waiting.delete(next)) next();
    else this.free++;
  }
}
