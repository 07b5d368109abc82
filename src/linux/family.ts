// A job's family: the processes that it has started, at any depth, and has not detached.
// A process group would take the job from its client's terminal, and a subreaper would hand it zombies.
// So it carries a mark: a number too large to bind, as a resource limit, which outlasts fork, exec and a parent's end.
import { isRunning, limitsOf, listPids, sessionOf } from './proc';
import { killOutright } from './process-group';
import { steadyNow } from './steady-clock';

export interface Family {
  /** The job's. It may lead a session of its own. */
  pid: number;
  mark: number;
  session: number;
}

/** A job within a job takes the next that is free. Linux ignores `locks` and `rss`, and an `rttime` is a century. */
const CARRIERS = [
  { name: 'locks', resource: 10, row: 'Max file locks' },
  { name: 'rttime', resource: 15, row: 'Max realtime timeout' },
  { name: 'rss', resource: 5, row: 'Max resident set' },
];
export const FIRST_MARK = 4e15;
const ANY_MARK = /\b4\d{15}\b/g;

/** How long the caller's loop is held at a time. */
const SLICE_MS = 2;
/** For processes that come and go faster than they can be looked at, which may be a stranger's. */
const CHASE_MS = 2000;
/** A process that is stuck in the kernel dies only when it comes out. */
const DEATH_WAIT_MS = 250;

/** The limits in which this process, or one that it starts, could carry a further mark. */
export function freeCarriers(): typeof CARRIERS {
  const limits = limitsOf('self') ?? '';
  return CARRIERS.filter(({ row }) => new RegExp(`^${row} +unlimited`, 'm').test(limits));
}

/** `limits` is the text of /proc/PID/limits. */
export function withoutMarks(limits: string): string {
  return limits.replace(ANY_MARK, (mark) => 'unlimited'.padEnd(mark.length));
}

export function isMarked({ pid, mark }: Family): boolean {
  return limitsOf(pid)?.includes(` ${mark} `) === true;
}

function classify(pid: number, families: ReadonlyMap<number, Family>): 'member' | 'stranger' | 'gone' {
  const limits = limitsOf(pid);
  if (!limits) return 'gone';
  const own = (limits.match(ANY_MARK) ?? []).flatMap((mark) => families.get(Number(mark)) ?? []);
  if (own.length === 0) return 'stranger';
  const session = sessionOf(pid);
  if (session === undefined) return 'gone';
  return own.some((family) => session === family.session || session === family.pid) ? 'member' : 'stranger';
}

/** Yields how many milliseconds to pause. */
function* sweep(doomed: readonly Family[]): Generator<number> {
  const families = new Map(doomed.map((family) => [family.mark, family]));
  const killed: number[] = [];
  let seen = new Set<number>();
  let pauseAt = steadyNow() + SLICE_MS;
  let chaseUntil: number | undefined;
  // A member, or a process that has gone unseen, may have forked since the listing.
  for (
    let mayBeMore = true;
    mayBeMore && steadyNow() < (chaseUntil ?? Infinity);
    chaseUntil ??= steadyNow() + CHASE_MS
  ) {
    const pids = listPids().reverse();
    mayBeMore = false;
    for (const pid of pids) {
      if (seen.has(pid)) continue;
      const kind = classify(pid, families);
      if (kind === 'member' && killOutright(pid)) killed.push(pid);
      mayBeMore ||= kind !== 'stranger';
      if (steadyNow() < pauseAt) continue;
      yield 0;
      pauseAt = steadyNow() + SLICE_MS;
    }
    seen = new Set(pids);
  }
  const waitUntil = steadyNow() + DEATH_WAIT_MS;
  for (const pid of killed) while (steadyNow() < waitUntil && isRunning(pid)) yield 1;
}

/** Kills families in short steps. Those that come during one pass over /proc share the next. */
export class FamilyKiller {
  private waiting: { family: Family; onGone?: () => void }[] = [];
  private pass: Generator<number> | undefined;

  constructor(private readonly schedule: (step: () => void, delay: number) => unknown) {}

  kill(family: Family, onGone?: () => void): void {
    this.waiting.push({ family, onGone });
    if (this.pass) return;
    this.pass = this.drain();
    this.schedule(this.step, 0);
  }

  /** Does all that is left at once, for a process that is about to end. */
  finish(): void {
    while (this.pass) this.pass.next();
  }

  private readonly step = (): void => {
    const next = this.pass?.next();
    if (next && !next.done) this.schedule(this.step, next.value);
  };

  private *drain(): Generator<number> {
    while (this.waiting.length > 0) {
      const batch = this.waiting.splice(0);
      yield* sweep(batch.map(({ family }) => family));
      for (const { onGone } of batch) onGone?.();
    }
    this.pass = undefined;
  }
}

const shared = new FamilyKiller(setTimeout);

/** For a process that runs Node's own loop. Resolves once the family is gone. */
export function killFamily(family: Family): Promise<void> {
  return new Promise((resolve) => shared.kill(family, resolve));
}
