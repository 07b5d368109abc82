// The zygote's children, from fork to wait. A pid is signalled only while it is here, so it cannot be a stranger's.
import { constants } from 'node:os';
import { expectShortage } from '../os/fork';
import { libc } from '../os/libc';
import { reap } from '../os/signals';
import { decodeWaitStatus, stopSignalOf } from '../os/wait-status';
import { Log } from '../runtime/log';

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

interface Watcher {
  onExit(status: number): void;
  onStop?(signal: number): void;
}

export class Children {
  private readonly live = new Map<number, Watcher | undefined>();

  /** `beforeNews` gets a look at a child that has ended or stopped, and may still call `add` for it. */
  constructor(private readonly beforeNews: (pid: number) => void) {}

  get size(): number {
    return this.live.size;
  }

  add(pid: number, watcher?: Watcher): void {
    this.live.set(pid, watcher);
  }

  /** A negative signal goes to the process group that the child leads. */
  signal(pid: number, signal: number): void {
    if (this.live.has(pid)) libc.kill(signal < 0 ? -pid : pid, Math.abs(signal));
  }

  reapEnded(): void {
    for (let news = reap(); news; news = reap()) this.report(news.pid, news.status);
  }

  killAll(): void {
    const pids = [...this.live.keys()];
    for (const pid of pids) this.signal(pid, constants.signals.SIGKILL);
    for (const pid of pids) {
      const ended = reap(pid);
      if (ended) this.report(pid, ended.status);
    }
  }

  private report(pid: number, status: number): void {
    this.beforeNews(pid);
    const watcher = this.live.get(pid);
    const stop = stopSignalOf(status);
    if (stop !== undefined) {
      watcher?.onStop?.(stop);
      return;
    }
    this.live.delete(pid);
    logExit(pid, status);
    if (SHORTAGE_SIGNALS.includes(status & 0x7f)) expectShortage();
    watcher?.onExit(status);
  }
}
