// A job's `postMessage` and `message` events. As in Node, messages wait for a listener, and a listener keeps the job alive.
import { Mailbox } from '../../client/mailbox';

type Listener = EventListenerOrEventListenerObject;

export class JobChannel {
  private readonly listeners = new Map<Listener | 'onmessage', EventListener>();
  private readonly mailbox = new Mailbox({
    listenerCount: () => this.listeners.size,
    emit: (_, data) => this.scope.dispatchEvent(new MessageEvent('message', { data })),
  });
  private readonly addListener: (type: string, listener: EventListener) => void;
  private readonly removeListener: (type: string, listener: EventListener) => void;
  private onUnheard: (() => void) | undefined;
  private isConnected = true;

  constructor(
    private readonly scope: DedicatedWorkerGlobalScope,
    post: (message: unknown, transfer: Transferable[] | undefined) => void,
  ) {
    const { addEventListener, removeEventListener } = EventTarget.prototype;
    this.addListener = addEventListener.bind(scope);
    this.removeListener = removeEventListener.bind(scope);
    scope.postMessage = (message: unknown, options?: Transferable[] | StructuredSerializeOptions) =>
      post(message, Array.isArray(options) ? options : options?.transfer);
    scope.addEventListener = (type: string, listener: Listener, options?: boolean | AddEventListenerOptions) =>
      type === 'message'
        ? this.add(listener, listener, options)
        : addEventListener.call(scope, type, listener, options);
    scope.removeEventListener = (type: string, listener: Listener, options?: boolean | EventListenerOptions) =>
      type === 'message' ? this.remove(listener) : removeEventListener.call(scope, type, listener, options);
    let handler: EventListener | null = null;
    Object.defineProperty(scope, 'onmessage', {
      get: () => handler,
      set: (value) => {
        handler = typeof value === 'function' ? value : null;
        this.remove('onmessage');
        if (handler) this.add('onmessage', handler);
      },
    });
  }

  receive(message: unknown): void {
    this.mailbox.put(message);
  }

  disconnect(): void {
    this.isConnected = false;
    this.check();
  }

  /** Calls `action` once no listener can get another message. */
  whenUnheard(action: () => void): void {
    this.onUnheard = action;
    this.check();
  }

  private add(key: Listener | 'onmessage', listener: Listener, options?: boolean | AddEventListenerOptions): void {
    const { once, signal } = typeof options === 'object' ? options : ({} as AddEventListenerOptions);
    if (this.listeners.has(key) || signal?.aborted) return;
    const wrapper = (event: Event): void => {
      if (once) this.remove(key);
      if (typeof listener === 'function') listener.call(this.scope, event);
      else listener.handleEvent(event);
    };
    signal?.addEventListener('abort', () => this.remove(key));
    this.listeners.set(key, wrapper);
    this.addListener('message', wrapper);
    this.mailbox.onListener('message');
  }

  private remove(key: Listener | 'onmessage'): void {
    const wrapper = this.listeners.get(key);
    if (wrapper) this.removeListener('message', wrapper);
    this.listeners.delete(key);
    this.check();
  }

  /** A turn later, since a listener that has just gone may add the next. */
  private check(): void {
    if (this.onUnheard) setTimeout(() => (this.listeners.size === 0 || !this.isConnected) && this.onUnheard?.());
  }
}
