// Processes and threads, as /proc shows them. Any of them may end at any moment.
import { readdirSync, readFileSync } from 'node:fs';
import { attempt } from '../core/attempt';

type Pid = number | 'self';

export function readProc(pid: Pid, file: string): string | undefined {
  return attempt(() => readFileSync(`/proc/${pid}/${file}`, 'utf8'));
}

/** A field of a file in /proc/PID, without its unit. */
export function procField(pid: Pid, file: string, field: string): string | undefined {
  return new RegExp(`^${field}:\\s*(\\S+)`, 'm').exec(readProc(pid, file) ?? '')?.[1];
}

export function listPids(): number[] {
  return attempt(() => readdirSync('/proc').map(Number).filter(Number.isInteger)) ?? [];
}

export const listOwnThreads = (): string[] => readdirSync('/proc/self/task');

export const limitsOf = (pid: Pid): string | undefined => readProc(pid, 'limits');

/** After the name, which may hold anything, come the state, parent, group, session, terminal, its group and flags. */
export function statField(pid: Pid, file: string, field: 'session' | 'flags'): number | undefined {
  const stat = readProc(pid, file);
  return stat ? Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[field === 'session' ? 3 : 6]) : undefined;
}

export const sessionOf = (pid: Pid): number | undefined => statField(pid, 'stat', 'session');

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
  const words = readProc(pid, 'cmdline')?.split('\0') ?? [];
  const shown = words[1] === '-c' ? words.slice(0, 1) : words;
  return shown.join(' ').replaceAll('\n', ' ').trim() || undefined;
}
