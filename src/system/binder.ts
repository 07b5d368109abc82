// One process's end of Binder: its calls on others' objects, and theirs on its own.
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { deserialize } from 'node:v8';
import { type Outcome, unwrap } from '../protocol/thrown';
import { describeThrown } from '../runtime/outcome';
import { describe } from '../runtime/usage';
import {
  type Caller,
  CONTEXT_MANAGER,
  deadObjectError,
  MAX_NAME_LENGTH,
  type Message,
  pack,
  packForManager,
  receiveMessages,
  sendMessage,
} from './binder-wire';
import type { Binder } from './types';

/** Arguments, or one result. `objects` are the places among them that hold an object's name. */
interface Parcel {
  values: unknown[];
  objects: number[];
}

class Reference implements Binder {
  constructor(
    private readonly connection: BinderConnection,
    readonly name: string,
  ) {}

  call<T>(method: string, ...args: unknown[]): Promise<T> {
    return this.connection.call(this.name, method, args);
  }

  linkToDeath(listener: () => void): () => void {
    return this.connection.linkToDeath(this.name, listener);
  }
}

export class BinderConnection {
  private readonly objects = new Map<string, object>();
  private readonly references = new WeakMap<object, Reference>();
  private readonly pending = new Map<number, (body: Uint8Array | undefined) => void>();
  private readonly mourners = new Set<{ target: string; listener: () => void }>();
  private lastId = 0;

  constructor(private readonly socket: Socket) {
    receiveMessages(socket, (message) => this.receive(message));
    socket.on('close', () => {
      for (const settle of this.pending.values()) settle(undefined);
      for (const { target } of this.mourners) this.mourn(target);
    });
    this.updateRef();
  }

  /** Makes an object of this process callable. */
  offer(object: object): Reference {
    if (object instanceof Reference) return object;
    if (Object(object) !== object) throw new TypeError(`a service must be an object, but is ${describe(object)}`);
    const reference = this.references.get(object) ?? new Reference(this, randomUUID());
    this.references.set(object, reference);
    this.objects.set(reference.name, object);
    return reference;
  }

  refer(name: string): Binder {
    return new Reference(this, name);
  }

  async call<T>(target: string, method: string, args: readonly unknown[]): Promise<T> {
    if (typeof method !== 'string') throw new TypeError(`a method's name must be a string, but is ${describe(method)}`);
    if (Math.max(target.length, method.length) > MAX_NAME_LENGTH)
      throw new RangeError(`the name of a method or an object may have ${MAX_NAME_LENGTH} characters`);
    const id = ++this.lastId;
    const content = this.write(args, target === CONTEXT_MANAGER);
    const body = await new Promise<Uint8Array | undefined>((resolve) => {
      if (this.socket.destroyed) return resolve(undefined);
      this.pending.set(id, resolve);
      this.updateRef();
      sendMessage(this.socket, { kind: 'call', id, target, method, ...content });
    });
    this.pending.delete(id);
    this.updateRef();
    if (!body) throw deadObjectError();
    const outcome: Parcel | Outcome = deserialize(body);
    return ('values' in outcome ? this.read(outcome)[0] : unwrap(outcome)) as T;
  }

  /** Null if the object's process has gone. */
  ownerOf(target: string): Promise<Caller | null> {
    return this.call(CONTEXT_MANAGER, 'ownerOf', [target]);
  }

  linkToDeath(target: string, listener: () => void): () => void {
    const mourner = { target, listener };
    this.mourners.add(mourner);
    const mourn = (): void => this.mourn(target);
    this.call(CONTEXT_MANAGER, 'linkToDeath', [target]).then((isAlive) => isAlive || mourn(), mourn);
    return () => {
      this.mourners.delete(mourner);
      this.updateRef();
    };
  }

  /** It keeps the process alive only while something can still come. */
  private updateRef(): void {
    if (this.objects.size + this.pending.size + this.mourners.size > 0) this.socket.ref();
    else this.socket.unref();
  }

  private write(values: readonly unknown[], isForManager = false): { body: Uint8Array; offers: string[] } {
    const objects = values.flatMap((value, index) => (value instanceof Reference ? [index] : []));
    const plain = values.map((value) => (value instanceof Reference ? value.name : value));
    const offers = objects.map((index) => plain[index] as string).filter((name) => this.objects.has(name));
    return { body: isForManager ? packForManager(plain) : pack({ values: plain, objects } satisfies Parcel), offers };
  }

  private read({ values, objects }: Parcel): unknown[] {
    return values.map((value, index) => (objects.includes(index) ? this.refer(String(value)) : value));
  }

  private receive(message: Message): void {
    if (message.kind === 'reply') this.pending.get(message.id)?.(message.body);
    else if (message.kind === 'death') this.mourn(message.target);
    else void this.serve(message);
  }

  private async serve({ id, target, method, body, caller }: Extract<Message, { kind: 'call' }>): Promise<void> {
    let content: ReturnType<BinderConnection['write']>;
    try {
      const object = this.objects.get(target) as Record<string, unknown>;
      const member = method in Object.prototype ? undefined : object[method];
      if (typeof member !== 'function') throw new TypeError(`the service has no method ${describe(method)}`);
      content = this.write([await member.call(object, caller as Caller, ...this.read(deserialize(body)))]);
    } catch (error) {
      content = { body: packError(error), offers: [] };
    }
    sendMessage(this.socket, { kind: 'reply', id, ...content });
  }

  private mourn(target: string): void {
    for (const mourner of this.mourners) {
      if (mourner.target === target && this.mourners.delete(mourner)) queueMicrotask(mourner.listener);
    }
    this.updateRef();
  }
}

function packError(error: unknown): Uint8Array {
  try {
    return pack({ thrown: describeThrown(error) });
  } catch (tooLarge) {
    return pack({ thrown: describeThrown(tooLarge) });
  }
}
