// The zygote's one loop. It runs until a handler returns something to run, which is how a child leaves it.
import { PollSet } from '../core/poll-set';
import { close } from '../linux/descriptors';
import { steadyNow } from '../linux/steady-clock';
import { natives } from '../runtime/natives';
import { IdleConnections } from './idle-connections';

export type Runnable = () => void;
// biome-ignore lint/suspicious/noConfusingVoidType: most handlers return nothing
export type Step = Runnable | undefined | void;

export class SelectLoop {
  private readonly pollSet = new PollSet();
  private readonly idle = new IdleConnections(this.pollSet, this);
  private readonly handlers = new Map<number, (revents: number) => Step>();
  private readonly lastLooks = new Map<number, () => void>();
  private readonly timers = new Map<() => Step, number>();

  /** `last` gets a last look when the zygote ends. */
  watch(fd: number, events: number, handler: (revents: number) => Step, last?: () => void): void {
    if (last) this.lastLooks.set(fd, last);
    this.pollSet.add(fd, events);
    this.handlers.set(fd, handler);
  }

  /** For one of many, which may stay silent for long. It is then served a round later, and as the latest. */
  watchConnection(fd: number, events: number, handler: (revents: number) => Step): void {
    this.watch(fd, events, (revents) => {
      this.idle.stir(fd);
      return handler(revents);
    });
    this.idle.add(fd, events);
  }

  setEvents(fd: number, events: number): void {
    this.idle.stir(fd, events);
    this.pollSet.modify(fd, events);
  }

  /** Stops watching the descriptor and closes it. */
  drop(fd: number): void {
    this.idle.forget(fd);
    if (this.handlers.delete(fd)) this.pollSet.remove(fd);
    this.lastLooks.delete(fd);
    close(fd);
  }

  finish(): void {
    for (const look of this.lastLooks.values()) look();
  }

  /** Runs `task` once, in a later round. If it is scheduled already, the earlier time stands. */
  schedule(task: () => Step, delay: number): void {
    this.timers.set(task, Math.min(steadyNow() + delay, this.timers.get(task) ?? Number.POSITIVE_INFINITY));
  }

  cancel(task: () => Step): void {
    this.timers.delete(task);
  }

  run(): Runnable {
    for (;;) {
      const caller = this.serveDescriptors() ?? this.runTimers();
      if (caller) return caller;
    }
  }

  private serveDescriptors(): Runnable | undefined {
    const { pollSet } = this;
    this.idle.countRound();
    if (natives.poll(pollSet.pollfds(), pollSet.size, this.timeout()) <= 0) return undefined;
    pollSet.beginRound();
    for (let fd = pollSet.next(); fd >= 0; fd = pollSet.next()) {
      const caller = this.handlers.get(fd)?.(pollSet.revents);
      if (caller) return caller;
    }
    return undefined;
  }

  private timeout(): number {
    if (this.timers.size === 0) return -1;
    let first = Number.POSITIVE_INFINITY;
    for (const time of this.timers.values()) first = Math.min(first, time);
    return Math.max(0, Math.ceil(first - steadyNow()));
  }

  private runTimers(): Runnable | undefined {
    if (this.timers.size === 0) return undefined;
    const now = steadyNow();
    for (const [task, time] of this.timers) {
      // A task that schedules itself again lands after `now`, so it waits for the next round.
      if (time >= now) continue;
      this.timers.delete(task);
      const caller = task();
      if (caller) return caller;
    }
    return undefined;
  }
}
