// The zygote's children, from fork to wait. A pid is signalled only while it is here, so it cannot be a stranger's.
import { constants } from 'node:os';
import { expectShortage } from '../fork/fork';
import { fillRandomly } from '../fork/randomness';
import { type Family, FamilyKiller, freeCarriers, isMarked } from '../linux/family';
import { firstMark } from '../linux/family-marks';
import { libc } from '../linux/libc';
import { sessionOf } from '../linux/proc';
import { killOfLastResort } from '../linux/process-group';
import { followParent, reap } from '../linux/signals';
import { decodeWaitStatus, stopSignalOf } from '../linux/wait-status';
import { Log } from '../runtime/log';
import { natives } from '../runtime/natives';
import { restoreSignalHandlers } from './pid-one';
import type { SelectLoop } from './select-loop';

const CORE_DUMPED = 0x80;
/** How a child ends that cannot start V8's threads. */
const SHORTAGE_SIGNALS = [constants.signals.SIGABRT, constants.signals.SIGALRM];
const log = new Log('Zygote');

function logExit(pid: number, status: number): void {
  const { code, signal } = decodeWaitStatus(status);
  const core = status & CORE_DUMPED ? '; core dumped' : '';
  if (signal) log.i(`Process ${pid} exited due to signal ${status & 0x7f} (${signal})${core}`);
  else log.i(`Process ${pid} exited cleanly (${code})`);
}

/** From the kernel: a preload that has seeded `crypto` would give each copy of the zygote the same marks. */
function drawFirstMark(): number {
  const random = Buffer.alloc(6);
  fillRandomly(random);
  return firstMark(random);
}

interface Watcher {
  /** The pid is free for another process from here on, while `onExit` may have to wait for the family. */
  onReaped?(): void;
  onExit(status: number): void;
  onStop?(signal: number): void;
}

interface Child {
  family: Family;
  watcher?: Watcher;
  /** Its family is killed once it has ended, and before anybody is told. */
  takesFamily?: boolean;
}

export class Children {
  /** The resource limits that can hold a child's mark. */
  readonly carriers = freeCarriers().map(({ resource }) => resource);
  /** That of the next fork, and so in a child its own. */
  readonly nextFamily = { mark: drawFirstMark(), session: sessionOf('self') ?? 0 };
  private readonly live = new Map<number, Child>();
  private readonly killer: FamilyKiller;

  /** `beforeNews` gets a look at a child that has ended or stopped, and may still call `watch` for it. */
  constructor(
    loop: SelectLoop,
    private readonly beforeFork: () => void,
    private readonly beforeNews: (pid: number) => void,
  ) {
    this.killer = new FamilyKiller((step, delay) => loop.schedule(step, delay));
  }

  get size(): number {
    return this.live.size;
  }

  /** Returns 0 in the child, which keeps no descriptor but `kept`. */
  fork(kept: readonly number[]): number {
    this.beforeFork();
    const parent = process.pid;
    const pid = natives.nativeFork(kept);
    if (pid === 0) {
      restoreSignalHandlers();
      followParent(parent, constants.signals.SIGKILL);
    } else this.live.set(pid, { family: { pid, mark: this.nextFamily.mark++, session: this.nextFamily.session } });
    return pid;
  }

  watch(pid: number, watcher: Watcher): void {
    const child = this.live.get(pid);
    if (child) child.watcher = watcher;
  }

  /** Signals the child, and has its family follow it. One without its mark has not begun, or has ended by itself. */
  end(pid: number, signal: number = constants.signals.SIGKILL): void {
    const child = this.live.get(pid);
    this.signal(pid, signal);
    if (child) child.takesFamily ||= isMarked(child.family);
  }

  /** A negative signal goes to the process group that the child leads. */
  signal(pid: number, signal: number): void {
    if (this.live.has(pid) && libc.kill(signal < 0 ? -pid : pid, Math.abs(signal)) < 0) killOfLastResort?.(pid, signal);
  }

  reapEnded(): void {
    for (let news = reap(); news; news = reap()) this.report(news.pid, news.status);
  }

  killAll(): void {
    const pids = [...this.live.keys()];
    for (const pid of pids) this.end(pid);
    for (const pid of pids) {
      const ended = reap(pid);
      if (ended) this.report(pid, ended.status);
    }
    this.killer.finish();
  }

  private report(pid: number, status: number): void {
    this.beforeNews(pid);
    const child = this.live.get(pid);
    const watcher = child?.watcher;
    const stop = stopSignalOf(status);
    if (stop !== undefined) {
      watcher?.onStop?.(stop);
      return;
    }
    this.live.delete(pid);
    watcher?.onReaped?.();
    logExit(pid, status);
    if (SHORTAGE_SIGNALS.includes(status & 0x7f)) expectShortage();
    if (child?.takesFamily) this.killer.kill(child.family, () => watcher?.onExit(status));
    else watcher?.onExit(status);
  }
}
