interface Listened {
  listenerCount(event: 'message'): number;
  emit(event: 'message', message: unknown): unknown;
}

/** Messages wait for the first listener, since `fork` resolves only after the child has started. */
export class Mailbox {
  private readonly unheard: unknown[] = [];

  constructor(private readonly owner: Listened) {}

  put(message: unknown): void {
    this.unheard.push(message);
    this.deliver();
  }

  /** Call when a listener is added. */
  readonly onListener = (event: unknown): void => {
    if (event === 'message' && this.unheard.length > 0) queueMicrotask(() => this.deliver());
  };

  private deliver(): void {
    while (this.unheard.length > 0 && this.owner.listenerCount('message') > 0)
      this.owner.emit('message', this.unheard.shift());
  }
}
