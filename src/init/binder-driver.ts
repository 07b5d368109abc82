// What the kernel's driver does on Android: it routes calls, vouches for callers and tells of deaths.
import { createServer, type Server, type Socket } from 'node:net';
import { release } from '../linux/descriptors';
import { descriptorOf, listenOn, peerCredentials } from '../linux/unix-socket';
import { describeThrown } from '../runtime/outcome';
import { describe } from '../runtime/usage';
import {
  type Caller,
  CONTEXT_MANAGER,
  checkShortText,
  deadObjectError,
  FIRST_APPLICATION_UID,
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
  /** Its calls that wait for servicemanager. */
  held: Call[];
}

const ABOUT_NAMES = ['addService', 'checkService', 'listServices'];
/** These decide what a zygote or another user's app runs. */
const RUNS_CODE = /^(?:wrap\.|(?:persist\.sys\.dalvik\.vm\.lib\.2|dalvik\.vm\.extra-opts|ro\.debuggable)$)/;
const MAX_HELD_CALLS = 1000;
/** A process that does not read must not fill init's memory. */
const MAX_BACKLOG_BYTES = 4 * MAX_MESSAGE_BYTES;

/** What the driver needs of init. */
export interface DriverOwner {
  setProperty(name: string, value: string): void;
  /** Starts servicemanager if that has never been done. */
  needServiceManager(): void;
  isServiceManager(pid: number): boolean;
}

export class BinderDriver {
  /** Set once there is an init. */
  owner: DriverOwner | undefined;
  private readonly server: Server;
  private readonly peers = new Set<Peer>();
  private readonly owners = new Map<string, Peer>();
  /** The object of the servicemanager that has last come. */
  private manager = CONTEXT_MANAGER;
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
      held: [],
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
    } else if (message.target !== CONTEXT_MANAGER) this.forward(from, message);
    else if (ABOUT_NAMES.includes(message.method)) this.askManager(from, message);
    else this.answer(from, message.id, () => this.manage(from, message));
  }

  private forward(from: Peer, call: Call): void {
    const owner = this.owners.get(call.target);
    if (!owner) {
      this.answerDead(from, call.id);
      return;
    }
    owner.owed.set(++this.lastId, { to: from, id: call.id });
    this.send(owner, { ...call, id: this.lastId, offers: [], caller: from.caller });
  }

  private manage(from: Peer, { method, body }: Call): unknown {
    const [first, second] = unpackForManager(body) as [string, string];
    switch (method) {
      case 'linkToDeath':
        return this.owners.has(first) && from.watched.add(first).has(first);
      case 'ownerOf':
        return this.owners.get(first)?.caller ?? null;
      case 'becomeContextManager':
        return this.becomeContextManager(from, first);
      case 'setProperty':
        return this.setProperty(
          from.caller,
          checkShortText("a property's name", first, 1024),
          checkShortText("a property's value", second, 8192),
        );
      default:
        throw new TypeError(`the ServiceManager has no method ${describe(method)}`);
    }
  }

  private setProperty({ uid }: Caller, name: string, value: string): void {
    if (this.isShared && uid >= FIRST_APPLICATION_UID) throw new Error(`uid ${uid} may not call setProperty`);
    if (this.isShared && uid !== 0 && RUNS_CODE.test(name)) throw new Error(`only root may set '${name}'`);
    this.owner?.setProperty(name, value);
  }

  private becomeContextManager(from: Peer, object: string): void {
    if (!this.owner?.isServiceManager(from.caller.pid))
      throw new Error('only servicemanager may become the context manager');
    this.manager = object;
    for (const peer of this.peers) for (const call of peer.held.splice(0)) this.askManager(peer, call);
  }

  /** As on Android, a call waits while there is no servicemanager. */
  private askManager(from: Peer, call: Call): void {
    try {
      const body = pack({ values: unpackForManager(call.body), objects: [] });
      if (this.manager !== CONTEXT_MANAGER && this.owners.has(this.manager))
        this.forward(from, { ...call, target: this.manager, body });
      else {
        if (from.held.length >= MAX_HELD_CALLS)
          throw new RangeError(`${MAX_HELD_CALLS} calls are waiting for servicemanager`);
        this.owner?.needServiceManager();
        from.held.push(call);
      }
    } catch (error) {
      this.answer(from, call.id, () => {
        throw error;
      });
    }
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
    for (const { to, id } of dead.owed.values()) this.answerDead(to, id);
    for (const target of dead.objects) {
      this.owners.delete(target);
      for (const peer of this.peers) if (peer.watched.delete(target)) this.send(peer, { kind: 'death', target });
    }
  }
}
