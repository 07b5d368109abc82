import { readProc } from './proc';
import { steadyNow } from './steady-clock';

// Taken at the start, so that a preload's mocks cannot touch it.
const cpuUsage = process.cpuUsage.bind(process);

/** Milliseconds on a core or waiting for one. Without the scheduler's statistics, only the first can be told. */
function busyTime(): number {
  const [running, waiting = 0] = readProc('self', 'schedstat')?.split(' ').map(Number) ?? [];
  if (running) return (running + waiting) / 1e6;
  const { user, system } = cpuUsage();
  return (user + system) / 1000;
}

/** How much of its time this process has not slept. */
export class BusyMeter {
  private since = steadyNow();
  private busy = busyTime();

  /** In milliseconds, since the last reading. */
  get stretch(): number {
    return steadyNow() - this.since;
  }

  /** The share of the stretch, from 0 to 1. A new stretch begins. */
  read(): number {
    const { stretch, busy } = this;
    [this.since, this.busy] = [steadyNow(), busyTime()];
    return (this.busy - busy) / stretch;
  }
}
