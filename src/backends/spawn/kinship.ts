// How the spawn backend finds what a job has started, with no more than Node and the system's own commands.
import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { attempt } from '../../core/attempt';
import { freeCarriers, killFamily } from '../../linux/family';
import { firstMark } from '../../linux/family-marks';
import type { Guardian } from '../../linux/guardian';
import { sessionOf } from '../../linux/proc';
import { killGroup } from '../../linux/process-group';

/** The hold on the processes of one Node. */
export interface Kinship {
  /** The words that go before the Node's command. */
  prefix?: string[];
  detached?: boolean;
  /** What the guardian kills besides the Node. */
  guardId?(pid: number): Parameters<Guardian['watch']>[0];
  /** Called before the Node is sent a signal that is to end it. */
  beforeEnd?(pid: number, signal: number): void;
  /** Called once it has then gone. */
  afterEnd?(pid: number): Promise<void> | void;
}

/** Node cannot set a limit, and a shell would change the environment on its way. */
function byMark(): (() => Kinship) | undefined {
  const session = sessionOf('self');
  if (session === undefined) return undefined;
  let next = firstMark();
  // The Node gets an environment of its own, whose PATH may be another.
  const candidates = (process.env.PATH ?? '/usr/bin').split(':').filter((folder) => folder.startsWith('/'));
  const prlimit = candidates.map((folder) => `${folder}/prlimit`).find(existsSync);
  if (prlimit === undefined) return undefined;
  const prefixFor = (name: string, mark: number): string[] => [`--${name}=${mark}:`, '--'];
  const works = ({ name }: { name: string }): boolean =>
    spawnSync(prlimit, [...prefixFor(name, next), prlimit], { encoding: 'utf8' }).stdout?.includes(String(next));
  const carrier = freeCarriers().find(works);
  if (!carrier) return undefined;
  return () => {
    const mark = ++next;
    return {
      prefix: [prlimit, ...prefixFor(carrier.name, mark)],
      guardId: () => `${mark}@${session}`,
      afterEnd: (pid) => killFamily({ pid, mark, session }),
    };
  };
}

const BY_GROUP: Kinship = { detached: true, guardId: (pid) => -pid, afterEnd: killGroup };

/** Misses those whose parent has gone. They get the job's own signal, since later their pids may be a stranger's. */
const BY_ANCESTRY: Kinship = {
  beforeEnd(pid, signal) {
    const table = spawnSync('/bin/ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid='], { encoding: 'utf8' }).stdout;
    const rows = (table ?? '').split('\n').map((line) => line.trim().split(/ +/).map(Number));
    const group = rows.find(([id]) => id === pid)?.[2];
    const members = new Set([pid]);
    for (const member of members) {
      for (const [id = 0, parent, itsGroup] of rows) if (parent === member && itsGroup === group) members.add(id);
    }
    // One may have ended by itself.
    for (const member of [...members].slice(1)) attempt(() => process.kill(member, signal));
  },
};

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}

/** Returns what makes the hold for each new Node. */
export function chooseKinship(): () => Kinship {
  // There libuv ends a Node's children with it, unless they are detached.
  if (process.platform === 'win32') return () => ({});
  // A group comes only with a new session, which would cut the job off from a terminal and its Ctrl-C.
  return byMark() ?? (() => (hasTerminal() ? BY_ANCESTRY : BY_GROUP));
}
