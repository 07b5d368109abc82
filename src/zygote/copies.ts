// The first zygote's side of its copies, which share the work of the pool socket: how many there are, and their end.
import { constants } from 'node:os';
import { POLLIN } from '../core/poll-set';
import { BusyMeter } from '../linux/busy-meter';
import { close, waitFor } from '../linux/descriptors';
import { steadyNow } from '../linux/steady-clock';
import { receive, shutdownWriting, socketPair } from '../linux/unix-socket';
import { Log } from '../runtime/log';
import { RETRY_DELAY_MS } from '../runtime/pool-limits';
import type { Children } from './children';
import type { CopyLimits } from './copy-limits';
import { CopyLink, CopyReport } from './copy-link';
import type { Listeners } from './listeners';
import type { SelectLoop, Step } from './select-loop';

const { SIGINT, SIGTERM } = constants.signals;
/** Requests go to whoever is free, so the first zygote's load stands for that of all. */
const BUSY = { share: 0.5, stretch: 250 };
/** Less than half of that, so that the loss of a copy does not call for a new one. */
const IDLE = { share: 0.2, stretch: 2000 };
/** Longer than the search for a job's family may take. */
const END_WAIT_MS = 3000;

const log = new Log('ZygoteServer');

interface Copy {
  /** Until it has been reaped. */
  pid?: number;
  link: number;
  isServing: boolean;
}

interface Original {
  loop: SelectLoop;
  children: Children;
  listeners: Listeners;
  canBeCopied(): boolean;
  /** Runs in the copy. */
  serveAsCopy(link: CopyLink): void;
}

export class Copies {
  private readonly all = new Set<Copy>();
  private readonly meters = { busy: new BusyMeter(), idle: new BusyMeter() };
  private wanted: number;
  private isFailing = false;

  constructor(
    private limits: CopyLimits,
    private readonly zygote: Original,
  ) {
    this.wanted = limits.min;
    if (this.wanted > 0) zygote.loop.schedule(this.fill, 0);
  }

  /** Those that have retired, and still have jobs, included. */
  get size(): number {
    return this.all.size;
  }

  /** Call when a child has ended, so that a zygote without work never wakes for this. */
  considerGrowing(): void {
    const { busy, idle } = this.meters;
    if (this.wanted >= this.limits.max || busy.stretch < BUSY.stretch || busy.read() < BUSY.share) return;
    this.wanted++;
    idle.read();
    this.zygote.loop.schedule(this.fill, 0);
    this.zygote.loop.cancel(this.considerShrinking);
    this.zygote.loop.schedule(this.considerShrinking, IDLE.stretch);
  }

  /** No request that is sent from now on reaches the present copies. New ones take their place. */
  renew(): void {
    for (const copy of this.all) this.retire(copy);
    this.meters.busy.read();
    this.zygote.loop.schedule(this.fill, 0);
  }

  /** They exit once their jobs have. */
  drain(): void {
    this.giveUp();
    this.signalAll(SIGTERM);
  }

  /** Lets each kill its jobs and tell their clients, which a copy that is killed cannot do. */
  end(): void {
    this.signalAll(SIGINT);
    const deadline = steadyNow() + END_WAIT_MS;
    for (const { link } of this.all) waitFor([link], Math.max(0, Math.ceil(deadline - steadyNow())), 0);
  }

  private get serving(): Copy[] {
    return [...this.all].filter(({ isServing }) => isServing);
  }

  private signalAll(signal: number): void {
    for (const { pid } of this.all) if (pid !== undefined) this.zygote.children.signal(pid, signal);
  }

  private giveUp(): void {
    this.limits = { min: 0, max: 0 };
    this.wanted = 0;
    this.renew();
  }

  private retire(copy: Copy): void {
    copy.isServing = false;
    shutdownWriting(copy.link);
  }

  private readonly considerShrinking = (): void => {
    if (this.wanted > this.limits.min && this.meters.idle.read() < IDLE.share) this.wanted--;
    for (const copy of this.serving.slice(this.wanted)) this.retire(copy);
    if (this.wanted > this.limits.min) this.zygote.loop.schedule(this.considerShrinking, IDLE.stretch);
  };

  /** One fork a round, so that clients are served in between. */
  private readonly fill = (): Step => {
    const { loop, children, listeners, canBeCopied, serveAsCopy } = this.zygote;
    if (this.serving.length >= this.wanted || !canBeCopied()) return undefined;
    let ends: number[] = [];
    try {
      const [link, copyEnd] = socketPair('packet');
      ends = [link, copyEnd];
      const pid = children.fork([listeners.sockets.poolListener ?? -1, copyEnd]);
      if (pid === 0) return () => serveAsCopy(new CopyLink(copyEnd));
      close(copyEnd);
      this.add({ pid, link, isServing: true }, pid);
      loop.schedule(this.fill, 0);
    } catch (error) {
      ends.forEach(close);
      if (!this.isFailing) log.e(`Failed to fork a copy of the zygote: ${(error as Error).message}`);
      this.isFailing = true;
      loop.schedule(this.fill, RETRY_DELAY_MS);
    }
    return undefined;
  };

  private add(copy: Copy, pid: number): void {
    this.all.add(copy);
    this.isFailing = false;
    this.zygote.children.watch(pid, { onReaped: () => void delete copy.pid, onExit() {} });
    this.zygote.loop.watch(copy.link, POLLIN, () => this.readReport(copy));
    log.i(`Forked copy ${pid} of the zygote`);
  }

  private readReport(copy: Copy): void {
    const { loop, listeners } = this.zygote;
    const received = receive(copy.link);
    if (!received) return;
    const kind = received.bytes[0];
    if (kind === CopyReport.handedOver) {
      for (const fd of received.fds) listeners.takeOver(fd);
      return;
    }
    if (kind === CopyReport.unfit) this.giveUp();
    if (copy.isServing) loop.schedule(this.fill, RETRY_DELAY_MS);
    this.retire(copy);
    if (kind === undefined) {
      this.all.delete(copy);
      loop.drop(copy.link);
    }
    listeners.acceptBacklog(listeners.sockets.poolListener);
  }
}
