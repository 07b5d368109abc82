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

/** What follows the name, which may hold anything, and the state: parent, group, session, terminal, its group, flags. */
export function statFields(pid: Pid, file: string): number[] | undefined {
  const stat = readProc(pid, file);
  return stat
    ? stat
        .slice(stat.lastIndexOf(')') + 4)
        .split(' ', 6)
        .map(Number)
    : undefined;
}

export const sessionOf = (pid: Pid): number | undefined => statFields(pid, 'stat')?.[2];

/** One letter, such as R for running and T for stopped. */
export const stateOf = (pid: number): string => procField(pid, 'status', 'State') ?? 'X';

export function childrenOf(pid: number): number[] {
  return listPids().filter((candidate) => procField(candidate, 'status', 'PPid') === String(pid));
}

/** Or is that one itself. */
export function descendsFrom(pid: number, ancestor: number): boolean {
  let current = pid;
  while (current > 0 && current !== ancestor) current = Number(procField(current, 'status', 'PPid'));
  return current === ancestor;
}

export function isRunning(pid: number): boolean {
  return !'ZX'.includes(stateOf(pid));
}

/** The name of the file in memory that holds a frozen heap. */
export const HEAP_FILE = 'zygote-heap';
const HEAP_MAPPING = new RegExp(String.raw`^(\w+)-(\w+) \S+ (\w+) \S+ (\d+) +/memfd:${HEAP_FILE}`, 'gm');

/** In bytes. A page that several processes share counts for each by its part, and a frozen heap once and in full. */
export function totalPss(pids: Iterable<number>): number {
  const heaps = new Map<string | undefined, number>();
  let total = 0;
  for (const pid of pids) {
    const bytesOf = (field: string): number => 1024 * Number(procField(pid, 'smaps_rollup', field) ?? 0);
    const mappings = [...(readProc(pid, 'maps') ?? '').matchAll(HEAP_MAPPING)];
    for (const [, start, end, offset, inode] of mappings) {
      const size = Number(`0x${offset}`) + Number(`0x${end}`) - Number(`0x${start}`);
      heaps.set(inode, Math.max(size, heaps.get(inode) ?? 0));
    }
    total += bytesOf('Pss') - (mappings.length > 0 ? bytesOf('Pss_Shmem') : 0);
  }
  return [...heaps.values()].reduce((sum, size) => sum + size, total);
}

/** What `ps` shows. A shell's script is left out. Undefined if the process is gone. */
export function titleOf(pid: number): string | undefined {
  const words = readProc(pid, 'cmdline')?.split('\0') ?? [];
  const shown = words[1] === '-c' ? words.slice(0, 1) : words;
  return shown.join(' ').replaceAll('\n', ' ').trim() || undefined;
}
