// What `zygote.fork` resolves to in a browser.

import { Mailbox } from '../../client/mailbox';
import type { Ending } from '../../protocol/ending';
import type { Child, ChildEvents } from './types';
import type { WarmWorker } from './warm-worker';

type Name = keyof ChildEvents;
type Listener<Event extends Name> = (...args: ChildEvents[Event]) => void;

export class WorkerChild implements Child {
  readonly exited: Promise<Ending>;
  readonly #worker: WarmWorker;
  readonly #mailbox = new Mailbox(this);
  readonly #listeners = new Set<{ event: Name; listener: unknown; isOnce: boolean }>();
  #isDisconnected = false;

  constructor(
    worker: WarmWorker,
    readonly pooled: boolean,
  ) {
    this.#worker = worker;
    worker.onMessage = (message) => this.#mailbox.put(message);
    this.exited = worker.exited.then(({ code, signal }) => {
      this.emit('disconnect');
      this.emit('exit', code, signal);
      return { code, signal };
    });
  }

  get connected(): boolean {
    return !this.#isDisconnected && !this.#worker.hasEnded;
  }

  kill(signal = 'SIGTERM'): boolean {
    const wasRunning = !this.#worker.hasEnded;
    this.#worker.kill(signal);
    return wasRunning;
  }

  send(message: unknown, transfer?: Transferable[]): boolean {
    if (this.connected) this.#worker.send({ message }, transfer);
    return this.connected;
  }

  disconnect(): void {
    if (this.connected) this.#worker.send({ disconnect: true });
    this.#isDisconnected = true;
  }

  on<Event extends Name>(event: Event, listener: Listener<Event>, isOnce = false): this {
    this.#listeners.add({ event, listener, isOnce });
    this.#mailbox.onListener(event);
    return this;
  }

  once<Event extends Name>(event: Event, listener: Listener<Event>): this {
    return this.on(event, listener, true);
  }

  off<Event extends Name>(event: Event, listener: Listener<Event>): this {
    for (const entry of this.#listenersOf(event)) if (entry.listener === listener) this.#listeners.delete(entry);
    return this;
  }

  listenerCount(event: Name): number {
    return this.#listenersOf(event).length;
  }

  emit(event: Name, ...args: unknown[]): void {
    for (const entry of this.#listenersOf(event)) {
      if (entry.isOnce) this.#listeners.delete(entry);
      try {
        (entry.listener as (...args: unknown[]) => void)(...args);
      } catch (error) {
        reportError(error);
      }
    }
  }

  #listenersOf(event: Name) {
    return [...this.#listeners].filter((entry) => entry.event === event);
  }
}
