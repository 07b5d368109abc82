/** Lets a fixed number of calls run at once, and the others in their order of arrival. */
export class CallQueue {
  private readonly waiting = new Set<() => void>();

  constructor(private free: number) {}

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
