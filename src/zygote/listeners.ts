// When a zygote accepts connections: not beyond its descriptors, and on the pool socket only for want of idle children.
import { attempt } from '../core/attempt';
import { POLLIN } from '../core/poll-set';
import { SPARE_DESCRIPTORS, waitFor, watchFreeDescriptors } from '../linux/descriptors';
import { accept } from '../linux/unix-socket';
import { Log } from '../runtime/log';
import type { Connections } from './connections';
import type { CopyLink } from './copy-link';
import type { SelectLoop } from './select-loop';

const ACCEPT_RETRY_MS = 50;

const log = new Log('ZygoteServer');

export interface ListeningSockets {
  /** A copy of the zygote has only the pool's. */
  listener?: number;
  poolListener?: number;
  /** Such sockets outlive the zygote, and so do the clients that wait on them. */
  areSocketsInherited?: boolean;
}

export class Listeners {
  readonly countFreeDescriptors = watchFreeDescriptors();
  private state: 'open' | 'paused' | 'closed' = 'open';
  private hasComplained = false;

  constructor(
    readonly sockets: ListeningSockets,
    private readonly loop: SelectLoop,
    private readonly connections: Connections,
    private readonly hasIdleChild: () => boolean,
    private readonly link?: CopyLink,
  ) {
    for (const fd of [sockets.listener, sockets.poolListener])
      if (fd !== undefined) loop.watch(fd, POLLIN, () => void this.acceptFrom(fd));
  }

  /** With no idle child, the zygote answers on the pool socket itself, with a direct fork. */
  update(): void {
    const { sockets, loop } = this;
    const isOpen = this.state === 'open';
    if (sockets.listener !== undefined) loop.setEvents(sockets.listener, isOpen ? POLLIN : 0);
    if (sockets.poolListener === undefined) return;
    loop.setEvents(sockets.poolListener, isOpen && !this.hasIdleChild() ? POLLIN : 0);
  }

  acceptBacklog(listener: number | undefined, most = Number.POSITIVE_INFINITY): void {
    if (listener === undefined) return;
    for (let count = 0; count < most && waitFor([listener], 0) >= 0 && this.acceptFrom(listener); count++);
  }

  /** For a connection to the pool socket that an idle child or a copy has accepted, and has left untouched. */
  takeOver(fd: number): void {
    if (this.countFreeDescriptors() < SPARE_DESCRIPTORS) attempt(() => this.makeRoom());
    this.admit(fd, true);
  }

  /** Takes no more clients. A backlog that no successor will get is taken first. */
  close(): void {
    const { areSocketsInherited, listener, poolListener } = this.sockets;
    if (!areSocketsInherited) for (const fd of [listener, poolListener]) this.acceptBacklog(fd);
    this.enter('closed');
  }

  private acceptFrom(listener: number): boolean {
    if (this.state === 'closed') return false;
    try {
      if (this.countFreeDescriptors() < SPARE_DESCRIPTORS) this.makeRoom();
      const fd = accept(listener);
      if (fd >= 0) this.admit(fd, listener !== this.sockets.listener);
      this.hasComplained = false;
      return fd >= 0;
    } catch (error) {
      if (!this.hasComplained) log.w(`${(error as Error).message}. Waiting.`);
      this.hasComplained = true;
      // The listener stays readable, and the loop must not spin.
      this.enter('paused');
      this.loop.schedule(this.resume, ACCEPT_RETRY_MS);
      return false;
    }
  }

  private admit(fd: number, isPoolSocket: boolean): void {
    if (!this.link?.passOn(fd)) this.connections.add(fd, isPoolSocket);
  }

  /** Silent connections must not lock the others out. */
  private makeRoom(): void {
    const oldest = [...this.connections.all].find((connection) => connection.isIdle);
    if (!oldest) throw new Error('cannot accept a connection: busy ones hold all descriptors');
    log.w(`Short of descriptors. Closing the oldest idle connection, of pid ${oldest.peer.pid}.`);
    oldest.close();
  }

  private readonly resume = (): void => {
    if (this.state === 'paused') this.enter('open');
  };

  private enter(state: Listeners['state']): void {
    this.state = state;
    this.update();
  }
}
