// What the kernel's driver and servicemanager do on Android: route calls, vouch for callers, keep names, tell of deaths.
import { createServer, type Server, type Socket } from 'node:net';
import { release } from '../linux/descriptors';
import { descriptorOf, listenOn, peerCredentials } from '../linux/unix-socket';
import { describeThrown } from '../runtime/outcome';
import { describe } from '../runtime/usage';
import {
  type Caller,
  CONTEXT_MANAGER,
  deadObjectError,
  MAX_MESSAGE_BYTES,
  type Message,
  pack,
  receiveMessages,
  sendMessage,
  unpackForManager,
} from '../system/binder-wire';

type Call = Extract<Message, { kind: 'call' }>;

interface Peer {
  socket: Socket;
  caller: Caller;
  objects: Set<string>;
  /** The calls that it has yet to answer, by the ids that it was given. */
  owed: Map<number, { to: Peer; id: number }>;
  /** The objects whose death it wants to hear of. */
  watched: Set<string>;
}

const FIRST_APPLICATION_UID = 10_000;
/** A process that does not read must not fill init's memory. */
const MAX_BACKLOG_BYTES = 4 * MAX_MESSAGE_BYTES;

function text(what: string, value: unknown, max: number): string {
  if (typeof value === 'string' && value.length <= max) return value;
  throw new TypeError(`${what} must be a string of up to ${max} characters, but is ${describe(value).slice(0, 80)}`);
}

export class BinderDriver {
  /** Set once init can take them. */
  onSetProperty: ((name: string, value: string) => void) | undefined;
  private readonly server: Server;
  private readonly peers = new Set<Peer>();
  private readonly owners = new Map<string, Peer>();
  private readonly names = new Map<string, string>();
  private lastId = 0;

  /** With `isShared`, the processes have uids of their own. */
  constructor(
    path: string,
    private readonly isShared: boolean,
  ) {
    this.server = createServer((socket) => this.accept(socket)).on('error', () => {});
    this.server.listen({ fd: release(listenOn(path, isShared ? 0o666 : 0o600)) });
  }

  close(): void {
    this.server.close();
    for (const { socket } of this.peers) socket.destroy();
  }

  private accept(socket: Socket): void {
    const peer: Peer = {
      socket,
      caller: peerCredentials(descriptorOf(socket)),
      objects: new Set(),
      owed: new Map(),
      watched: new Set(),
    };
    this.peers.add(peer);
    socket.on('error', () => {}).on('close', () => this.bury(peer));
    receiveMessages(socket, (message) => this.route(peer, message));
  }

  private route(from: Peer, message: Message): void {
    if (message.kind === 'death') return;
    for (const object of message.offers) {
      if (!this.owners.has(object)) this.owners.set(object, from);
      if (this.owners.get(object) === from) from.objects.add(object);
    }
    if (message.kind === 'reply') {
      const call = from.owed.get(message.id);
      from.owed.delete(message.id);
      if (call) this.send(call.to, { ...message, id: call.id, offers: [] });
    } else if (message.target === CONTEXT_MANAGER) this.answer(from, message.id, () => this.manage(from, message));
    else this.forward(from, message);
  }

  private forward(from: Peer, call: Call): void {
    // A name serves in place of its object, which spares a starting app a round trip.
    const target = this.names.get(call.target) ?? call.target;
    const owner = this.owners.get(target);
    if (!owner) {
      this.answerDead(from, call.id);
      return;
    }
    owner.owed.set(++this.lastId, { to: from, id: call.id });
    this.send(owner, { ...call, id: this.lastId, target, offers: [], caller: from.caller });
  }

  private manage(from: Peer, { method, body }: Call): unknown {
    const [first, second] = unpackForManager(body) as [string, string];
    const isApp = this.isShared && from.caller.uid >= FIRST_APPLICATION_UID;
    if (isApp && (method === 'addService' || method === 'setProperty'))
      throw new Error(`uid ${from.caller.uid} may not call ${method}`);
    switch (method) {
      case 'addService':
        return this.addService(from, text("a service's name", first, 127), second);
      case 'checkService':
        return this.names.get(first) ?? null;
      case 'listServices':
        return [...this.names].map(([name, object]) => ({ name, pid: this.owners.get(object)?.caller.pid }));
      case 'linkToDeath':
        return this.owners.has(first) && from.watched.add(first).has(first);
      case 'setProperty':
        return this.onSetProperty?.(text("a property's name", first, 1024), text("a property's value", second, 8192));
      default:
        throw new TypeError(`the ServiceManager has no method ${describe(method)}`);
    }
  }

  private addService({ caller }: Peer, name: string, object: string): void {
    const holder = this.owners.get(this.names.get(name) ?? CONTEXT_MANAGER)?.caller.uid ?? caller.uid;
    if (name === '' || this.owners.has(name)) throw new TypeError(`a service cannot be named ${describe(name)}`);
    if (holder !== caller.uid && caller.uid !== 0) throw new Error(`${describe(name)} belongs to uid ${holder}`);
    if (!this.owners.has(object)) throw deadObjectError();
    this.names.set(name, object);
  }

  private answer(to: Peer, id: number, action: () => unknown): void {
    let outcome: object;
    try {
      outcome = { values: [action()], objects: [] };
    } catch (error) {
      outcome = { thrown: describeThrown(error) };
    }
    this.send(to, { kind: 'reply', id, body: pack(outcome), offers: [] });
  }

  private answerDead(to: Peer, id: number): void {
    this.answer(to, id, () => {
      throw deadObjectError();
    });
  }

  private send({ socket }: Peer, message: Message): void {
    if (socket.writableLength > MAX_BACKLOG_BYTES) socket.destroy();
    else if (!socket.destroyed) sendMessage(socket, message);
  }

  private bury(dead: Peer): void {
    this.peers.delete(dead);
    for (const [name, object] of this.names) if (dead.objects.has(object)) this.names.delete(name);
    for (const { to, id } of dead.owed.values()) this.answerDead(to, id);
    for (const target of dead.objects) {
      this.owners.delete(target);
      for (const peer of this.peers) if (peer.watched.delete(target)) this.send(peer, { kind: 'death', target });
    }
  }
}
