// poll(2) looks at every descriptor in every round, so silent connections are parked in an epoll set that stands for all.
import { POLLIN, type PollSet } from '../core/poll-set';
import { EpollSet } from '../linux/epoll-set';

/** Polling a connection this many times costs more than parking it and fetching it back. */
const SWEEP_ROUNDS = 32;
/** So few are not worth an epoll set. */
const FEW = 16;

interface Connection {
  events: number;
  hasStirred: boolean;
}

interface Watcher {
  watch(fd: number, events: number, handler: () => void): void;
  drop(fd: number): void;
}

export class IdleConnections {
  private readonly polled = new Map<number, Connection>();
  private readonly parked = new Map<number, Connection>();
  /** Open only while something is parked. */
  private epoll: EpollSet | undefined;
  private rounds = 0;

  constructor(
    private readonly pollSet: PollSet,
    private readonly loop: Watcher,
  ) {}

  /** For a descriptor that is in the poll set. */
  add(fd: number, events: number): void {
    this.polled.set(fd, { events, hasStirred: true });
  }

  /** Notes that it is in use, and maybe waits for other events. Afterwards it is in the poll set. */
  stir(fd: number, events?: number): void {
    const connection = this.polled.get(fd) ?? this.fetch(fd);
    if (!connection) return;
    connection.hasStirred = true;
    connection.events = events ?? connection.events;
  }

  /** Must come before the descriptor is closed. */
  forget(fd: number): void {
    if (!this.polled.delete(fd) && this.parked.has(fd)) this.unpark(fd);
  }

  countRound(): void {
    if (this.polled.size + this.parked.size <= FEW || ++this.rounds < SWEEP_ROUNDS) return;
    this.rounds = 0;
    for (const [fd, connection] of this.polled) {
      if (connection.hasStirred) connection.hasStirred = false;
      // What cannot be parked is only slower.
      else if (!this.park(fd, connection)) break;
    }
    this.closeIfEmpty();
  }

  private park(fd: number, connection: Connection): boolean {
    this.epoll ??= this.open();
    if (!this.epoll?.add(fd, connection.events)) return false;
    this.pollSet.remove(fd);
    this.polled.delete(fd);
    this.parked.set(fd, connection);
    return true;
  }

  private fetch(fd: number): Connection | undefined {
    const connection = this.parked.get(fd);
    if (!connection) return undefined;
    this.unpark(fd);
    this.polled.set(fd, connection);
    this.pollSet.add(fd, connection.events);
    return connection;
  }

  private unpark(fd: number): void {
    this.epoll?.remove(fd);
    this.parked.delete(fd);
    this.closeIfEmpty();
  }

  private open(): EpollSet | undefined {
    const epoll = EpollSet.open();
    if (!epoll) return undefined;
    this.loop.watch(epoll.fd, POLLIN, () => {
      for (const fd of epoll.listReady()) this.stir(fd);
    });
    return epoll;
  }

  private closeIfEmpty(): void {
    if (!this.epoll || this.parked.size > 0) return;
    this.loop.drop(this.epoll.fd);
    this.epoll = undefined;
  }
}
