// Real limits, on processes that a test has started. Only soft ones change, so that they can be lifted again.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { descriptorsOf, statusOf } from './proc.mjs';

const WATCH_MS = 1000;

/** `resource` is an option of prlimit(1). Returns a function that lifts the limit. */
export function limit(pid, resource, soft) {
  // As the process's own user, because root in a container may lack CAP_SYS_RESOURCE.
  const [uid, gid] = ['Uid', 'Gid'].map((field) => Number.parseInt(statusOf(pid, field), 10));
  const prlimit = (...args) => execFileSync('prlimit', [`--pid=${pid}`, ...args], { uid, gid, encoding: 'utf8' });
  const before = prlimit(`--${resource}`, '--output=SOFT', '--noheadings').trim();
  prlimit(`--${resource}=${soft}:`);
  return () => void prlimit(`--${resource}=${before}:`);
}

/** Leaves the process room for exactly `spare` more descriptors. */
export function limitDescriptors(pid, spare) {
  const open = descriptorsOf(pid);
  let soft = 0;
  for (let free = 0; open.has(soft) || free < spare; soft++) if (!open.has(soft)) free++;
  return limit(pid, 'nofile', soft);
}

function usageOf(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ').at(-1).split(' ');
  // Its own user and system time and that of the children it has waited for, in hundredths of a second.
  const ticks = fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
  return { cpuMs: 10 * ticks, wakeUps: Number(statusOf(pid, 'voluntary_ctxt_switches')) };
}

/** A process that spins is either on the CPU or waking all the time. */
export async function expectCalm(pid) {
  const before = usageOf(pid);
  await sleep(WATCH_MS);
  const after = usageOf(pid);
  expect(after.cpuMs - before.cpuMs, 'CPU time').toBeLessThan(WATCH_MS / 5);
  expect(after.wakeUps - before.wakeUps, 'wake-ups').toBeLessThan(WATCH_MS / 5);
}
