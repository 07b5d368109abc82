// The zygote's side of the pool: who is idle, and when to fork more.
import { POLLIN } from '../core/poll-set';
import { close, SPARE_DESCRIPTORS } from '../linux/descriptors';
import { receive, shutdownWriting, socketPair } from '../linux/unix-socket';
import { Log } from '../runtime/log';
import { completePool, type PoolLimits, REFILL_DELAY_MS, RETRY_DELAY_MS, refillsDue } from '../runtime/pool-limits';
import type { Children } from './children';
import type { Connections } from './connections';
import type { Listeners } from './listeners';
import { relayToLog } from './log-relay';
import { rehearseInChild } from './rehearsal';
import type { Runnable, SelectLoop, Step } from './select-loop';
import type { Origin } from './specialize';
import { Report, usapMain } from './usap';

/** Of a backlog that copies of the zygote can take from too. */
const FAIR_SHARE = 4;

const log = new Log('ZygoteServer');

interface Usap {
  reports: number;
  /** A retired USAP has been told to exit, but may have taken a request just before. */
  state: 'idle' | 'retired';
}

/** How a pool stands to those of the zygote's copies. */
interface Sharing {
  isShared(): boolean;
  /** In a copy: whether the first zygote's pool was on. */
  startsEnabled?: boolean;
}

export class UsapPool {
  private readonly usaps = new Map<number, Usap>();
  private readonly limits: PoolLimits;
  isEnabled: boolean;
  private readonly listener: number | undefined;
  private newUsaps = 0;
  private isFailing = false;

  constructor(
    private readonly loop: SelectLoop,
    private readonly children: Children,
    private readonly connections: Connections,
    private readonly listeners: Listeners,
    private readonly origin: Origin,
    private readonly sharing: Sharing,
  ) {
    const limits = completePool(origin.runtime.options.pool);
    this.listener = listeners.sockets.poolListener;
    this.isEnabled = (sharing.startsEnabled ?? limits.max > 0) && this.listener !== undefined;
    // A client can turn on a pool that started off.
    this.limits = limits.max > 0 ? limits : completePool();
  }

  get idleCount(): number {
    let count = 0;
    for (const { state } of this.usaps.values()) if (state === 'idle') count++;
    return count;
  }

  setEnabled(isEnabled: boolean): Step {
    if (this.listener === undefined || isEnabled === this.isEnabled) return undefined;
    log.i(`USAP Pool status change: ${isEnabled ? 'ENABLED' : 'DISABLED'}`);
    this.isEnabled = isEnabled;
    return this.renew();
  }

  /** Replaces the idle children, which know nothing of what the zygote has learnt since their fork. */
  renew(): Step {
    for (const usap of this.usaps.values()) {
      usap.state = 'retired';
      shutdownWriting(usap.reports);
    }
    while (this.isEnabled && this.idleCount < this.limits.max) {
      const caller = this.forkUsap();
      if (caller === false) break;
      if (caller) return caller;
    }
    this.logFilled();
    this.listeners.update();
  }

  /** For a child that has been reaped: it may have taken a request first, and said so. */
  settle(pid: number): void {
    while (this.readReport(pid));
  }

  private readonly refillToMin = (): Step => this.refill(this.limits.min, this.refillToMin);
  private readonly refillToMax = (): Step => this.refill(this.limits.max, this.refillToMax);

  /** One fork a round, so that clients are served in between. */
  private refill(target: number, again: () => Step): Step {
    if (!this.isEnabled || this.idleCount >= target) return undefined;
    const caller = this.forkUsap();
    if (caller) return caller;
    if (caller !== false && this.idleCount < target) this.loop.schedule(again, 0);
    else if (target === this.limits.max) this.logFilled();
    this.listeners.update();
  }

  private logFilled(): void {
    if (this.newUsaps > 0) log.i(`Filled the USAP pool. New USAPs: ${this.newUsaps}`);
    this.newUsaps = 0;
  }

  /** Returns what to run in the child, and false if the fork failed. */
  private forkUsap(): Runnable | undefined | false {
    const { origin, listener = -1 } = this;
    let ends: number[] = [];
    try {
      // A pooled child takes a request without asking, and the zygote must then have room for its connection.
      if (this.listeners.countFreeDescriptors() < SPARE_DESCRIPTORS + 2)
        throw new Error('too few descriptors are left');
      const [reports, childEnd] = socketPair('packet');
      ends = [reports, childEnd];
      const pid = this.children.fork([listener, childEnd, origin.copyLink]);
      if (pid === 0) return () => usapMain(origin, listener, childEnd, rehearseInChild(origin.plugin));
      close(childEnd);
      this.usaps.set(pid, { reports, state: 'idle' });
      this.newUsaps++;
      this.isFailing = false;
      this.loop.watch(reports, POLLIN, () => void this.readReport(pid));
      return undefined;
    } catch (error) {
      ends.forEach(close);
      if (!this.isFailing) log.e(`Failed to fork a USAP: ${(error as Error).message}`);
      this.isFailing = true;
      this.loop.schedule(this.refillToMax, RETRY_DELAY_MS);
      return false;
    }
  }

  /** Returns whether there may be more to read. */
  private readReport(pid: number): boolean {
    const usap = this.usaps.get(pid);
    const received = usap && receive(usap.reports);
    if (!usap || !received) return false;
    const { fds, bytes } = received;
    const kind = bytes[0];
    const memoryCeiling = bytes.length > 1 ? Number(String.fromCharCode(...bytes.subarray(1))) : undefined;
    if (kind === Report.handedOver) {
      if (fds[0] !== undefined) this.listeners.takeOver(fds[0]);
      return true;
    }
    this.usaps.delete(pid);
    this.loop.drop(usap.reports);
    if (kind === undefined) this.replaceDead(usap);
    else this.replaceTaken();
    const hasJobControl = kind === Report.specializedWithJobControl;
    if (kind === Report.specializedForClient || hasJobControl)
      this.connections.adopt(pid, fds.shift(), hasJobControl, memoryCeiling);
    relayToLog(this.loop, pid, fds);
    this.listeners.update();
    return false;
  }

  private replaceTaken(): void {
    const { idleCount, limits } = this;
    // Those who are waiting get a direct fork each. Through the pool they would be served one after another.
    if (idleCount === 0) this.listeners.acceptBacklog(this.listener, this.sharing.isShared() ? FAIR_SHARE : undefined);
    const { refillDelay } = this.origin.plugin;
    const { toMin, toMax } = refillsDue(limits, idleCount);
    if (toMin) this.loop.schedule(this.refillToMin, refillDelay);
    if (toMax) this.loop.schedule(this.refillToMax, Math.max(refillDelay, REFILL_DELAY_MS));
  }

  private replaceDead({ state }: Usap): void {
    if (state === 'idle') this.loop.schedule(this.refillToMax, RETRY_DELAY_MS);
    // It may have been woken for a connection, for which the kernel will wake no other.
    this.listeners.acceptBacklog(this.listener);
  }
}
