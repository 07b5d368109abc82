// The zygote's children, from fork to wait. A pid is signalled only while it is here, so it cannot be a stranger's.
import { constants } from 'node:os';
import { libc } from '../os/libc';
import { reap } from '../os/signals';
import { decodeWaitStatus } from '../os/wait-status';
import { Log } from '../runtime/log';

const CORE_DUMPED = 0x80;
const log = new Log('Zygote');

function logExit(pid: number, status: number): void {
  const { code, signal } = decodeWaitStatus(status);
  const core = status & CORE_DUMPED ? '; core dumped' : '';
  if (signal) log.i(`Process ${pid} exited due to signal ${status & 0x7f} (${signal})${core}`);
  else log.i(`Process ${pid} exited cleanly (${code})`);
}

export class Children {
  private readonly live = new Map<number, ((status: number) => void) | undefined>();

  /** `beforeExit` gets a last look at a child that has ended, and may still call `add` for it. */
  constructor(private readonly beforeExit: (pid: number) => void) {}

  add(pid: number, onExit?: (status: number) => void): void {
    this.live.set(pid, onExit);
  }

  signal(pid: number, signal: number): void {
    if (this.live.has(pid)) libc.kill(pid, signal);
  }

  reapEnded(): void {
    for (let ended = reap(); ended; ended = reap()) this.bury(ended.pid, ended.status);
  }

  killAll(): void {
    const pids = [...this.live.keys()];
    for (const pid of pids) this.signal(pid, constants.signals.SIGKILL);
    for (const pid of pids) {
      const ended = reap(pid);
      if (ended) this.bury(pid, ended.status);
    }
  }

  private bury(pid: number, status: number): void {
    this.beforeExit(pid);
    const onExit = this.live.get(pid);
    this.live.delete(pid);
    logExit(pid, status);
    onExit?.(status);
  }
}
