// In a copy of the zygote: its start, and its way out.
import { POLLIN } from '../core/poll-set';
import { exitNow } from '../fork/exit';
import { countActiveRequests } from '../node/event-loop';
import { keepBytecode } from '../node/v8-flags';
import { Log } from '../runtime/log';
import type { Children } from './children';
import type { Connections } from './connections';
import { type CopyLink, CopyReport } from './copy-link';
import type { Listeners } from './listeners';
import { isRelaying } from './log-relay';
import type { SelectLoop } from './select-loop';
import type { UsapPool } from './usap-pool';

/** No event tells that the last connection or log pipe has been closed. */
const CHECK_MS = { connections: 10, logs: 1000 };

/** Undoes what the fork has prepared for a job. Node's loop must not turn, since the preload's timers would run. */
export function becomeCopy(link: CopyLink): void {
  // The fork has had to start libuv's pool, with a request that only a turn of the loop would finish.
  if (countActiveRequests() > 0) {
    new Log('ZygoteServer').i("Making no copies of the zygote: libuv's thread pool was in use before it started");
    link.tell(CopyReport.unfit);
    exitNow(0);
  }
  keepBytecode(true);
}

interface Parts {
  loop: SelectLoop;
  children: Children;
  connections: Connections;
  listeners: Listeners;
  pool: UsapPool;
  exit(): never;
}

/** A copy that takes no more requests stays for its jobs, whose exit status nobody else can learn. */
export class Retirement {
  /** Unless it is `draining`, it also stays for what its jobs' descendants write to the log. */
  private state: 'serving' | 'retired' | 'draining' = 'serving';

  constructor(
    private readonly link: CopyLink,
    private readonly parts: Parts,
  ) {
    parts.loop.watch(link.fd, POLLIN, () => this.begin('retired'));
  }

  begin(state: 'retired' | 'draining'): void {
    const { loop, listeners, pool } = this.parts;
    if (this.state !== 'draining') this.state = state;
    loop.setEvents(this.link.fd, 0);
    listeners.close();
    pool.setEnabled(false);
    this.proceed();
  }

  /** Call when a child has ended. */
  proceed(): void {
    if (this.state === 'serving') return;
    this.link.tell(CopyReport.retired);
    this.exitIfDone();
  }

  private readonly exitIfDone = (): void => {
    const { loop, children, connections, exit } = this.parts;
    if (children.size > 0) return;
    if (connections.all.size > 0) loop.schedule(this.exitIfDone, CHECK_MS.connections);
    else if (this.state === 'retired' && isRelaying(loop)) loop.schedule(this.exitIfDone, CHECK_MS.logs);
    else exit();
  };
}
