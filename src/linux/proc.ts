// Other processes, as /proc shows them. Any of them may end at any moment.
import { readdirSync, readFileSync } from 'node:fs';

function read(pid: number | 'self', file: string): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return undefined;
  }
}

/** A field of a file in /proc/PID, without its unit. */
export function procField(pid: number, file: string, field: string): string | undefined {
  return new RegExp(`^${field}:\\s*(\\S+)`, 'm').exec(read(pid, file) ?? '')?.[1];
}

export function listPids(): number[] {
  try {
    return readdirSync('/proc').map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}

export function limitsOf(pid: number | 'self'): string | undefined {
  return read(pid, 'limits');
}

export function sessionOf(pid: number | 'self'): number | undefined {
  const stat = read(pid, 'stat');
  // After the name, which may hold anything, come the state, the parent, the group and the session.
  return stat ? Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[3]) : undefined;
}

export function childrenOf(pid: number): number[] {
  return listPids().filter((candidate) => procField(candidate, 'status', 'PPid') === String(pid));
}

export function isRunning(pid: number): boolean {
  return !/^[ZX]/.test(procField(pid, 'status', 'State') ?? 'X');
}

/** In bytes. A page that several processes share counts for each by its part. */
export function totalPss(pids: Iterable<number>): number {
  return [...pids].reduce((sum, pid) => sum + 1024 * Number(procField(pid, 'smaps_rollup', 'Pss') ?? 0), 0);
}

/** What `ps` shows. A shell's script is left out. Undefined if the process is gone. */
export function titleOf(pid: number): string | undefined {
  try {
    const words = readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
    return (
      words
        .slice(0, words[1] === '-c' ? 1 : undefined)
        .join(' ')
        .replaceAll('\n', ' ')
        .trim() || undefined
    );
  } catch {
    return undefined;
  }
}
