// When a zygote accepts connections: not beyond its descriptors, and on the pool socket only for want of idle children.
import { POLLIN } from '../core/poll-set';
import { SPARE_DESCRIPTORS, waitFor, watchFreeDescriptors } from '../linux/descriptors';
import { accept } from '../linux/unix-socket';
import { Log } from '../runtime/log';
import type { ZygoteServer } from './zygote-server';

const ACCEPT_RETRY_MS = 50;

const log = new Log('ZygoteServer');

export class Listeners {
  readonly countFreeDescriptors = watchFreeDescriptors();
  private state: 'open' | 'paused' | 'closed' = 'open';
  private hasComplained = false;

  constructor(private readonly server: ZygoteServer) {
    for (const fd of [server.config.listener, server.config.poolListener])
      if (fd !== undefined) server.loop.watch(fd, POLLIN, () => void this.acceptFrom(fd));
  }

  /** With no idle child, the zygote answers on the pool socket itself, with a direct fork. */
  update(): void {
    const { config, loop, pool } = this.server;
    const isOpen = this.state === 'open';
    loop.setEvents(config.listener, isOpen ? POLLIN : 0);
    if (config.poolListener === undefined) return;
    loop.setEvents(config.poolListener, isOpen && pool.idleCount === 0 ? POLLIN : 0);
  }

  acceptBacklog(listener: number | undefined): void {
    while (listener !== undefined && waitFor([listener], 0) >= 0 && this.acceptFrom(listener));
  }

  /** Takes no more clients. A backlog that no successor will get is taken first. */
  close(): void {
    const { areSocketsInherited, listener, poolListener } = this.server.config;
    if (!areSocketsInherited) for (const fd of [listener, poolListener]) this.acceptBacklog(fd);
    this.enter('closed');
  }

  private acceptFrom(listener: number): boolean {
    if (this.state === 'closed') return false;
    try {
      if (this.countFreeDescriptors() < SPARE_DESCRIPTORS) this.makeRoom();
      const fd = accept(listener);
      if (fd >= 0) this.server.addConnection(fd, listener !== this.server.config.listener);
      this.hasComplained = false;
      return fd >= 0;
    } catch (error) {
      if (!this.hasComplained) log.w(`${(error as Error).message}. Waiting.`);
      this.hasComplained = true;
      // The listener stays readable, and the loop must not spin.
      this.enter('paused');
      this.server.loop.schedule(this.resume, ACCEPT_RETRY_MS);
      return false;
    }
  }

  /** Silent connections must not lock the others out. */
  private makeRoom(): void {
    const oldest = [...this.server.connections].find((connection) => connection.isIdle);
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
