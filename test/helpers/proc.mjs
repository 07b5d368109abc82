// Processes as /proc shows them. It does not import vitest, so commands can use it too.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** A field of /proc/PID/status, or undefined if the process is gone. */
export function statusOf(pid, field) {
  try {
    return new RegExp(`^${field}:(.*)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1].trim();
  } catch {
    return undefined;
  }
}

export const isRunning = (pid) => !/^[ZX]/.test(statusOf(pid, 'State') ?? 'X');

export const allPids = () => readdirSync('/proc').map(Number).filter(Number.isInteger);

/** Zombies included. */
export const childrenOf = (pid) => allPids().filter((candidate) => statusOf(candidate, 'PPid') === String(pid));

/** Descriptor numbers with what they lead to. */
export function descriptorsOf(pid) {
  const found = new Map();
  for (const fd of readdirSync(`/proc/${pid}/fd`)) {
    try {
      found.set(Number(fd), readlinkSync(`/proc/${pid}/fd/${fd}`));
    } catch {
      // It was closed after the listing.
    }
  }
  return found;
}
