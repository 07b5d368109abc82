// What a zygote and its clients hold when no request is open.
import { readlinkSync } from 'node:fs';
import { allPids, childrenOf, descriptorsOf, isRunning, statusOf } from '../helpers/proc.mjs';
import { isPooled } from './killer.mjs';

export const POOL = { max: 4, threshold: 2 };
/** V8's young generation alone may grow by 32 MB. */
const MAX_GROWTH_MB = 48;

export const megabytesOf = (pid) => Number.parseInt(statusOf(pid, 'RssAnon'), 10) / 1024;

/** Each pooled child takes one more. */
export const ownDescriptorsOf = (pid) => descriptorsOf(pid).size - childrenOf(pid).filter(isPooled).length;

function worksIn(pid, folder) {
  try {
    return readlinkSync(`/proc/${pid}/cwd`) === folder;
  } catch {
    return false;
  }
}

function findLeaksOf(pid, before) {
  const family = childrenOf(pid);
  const zombies = family.filter((child) => !isRunning(child));
  const pool = family.filter(isPooled);
  const [had, has] = [before.descriptors.get(pid), ownDescriptorsOf(pid)];
  const growth = megabytesOf(pid) - before.megabytes;
  return [
    zombies.length > 0 && `zombies: ${zombies}`,
    (pool.length > POOL.max || pool.length <= POOL.max - POOL.threshold) && `the pool has ${pool.length} children`,
    has !== had && `zygote ${pid} had ${had} descriptors, and has ${has}`,
    growth > MAX_GROWTH_MB && `zygote ${pid} has grown by ${growth.toFixed(0)} MB`,
  ];
}

/** `before` has the descriptors of the zygote and of each copy at the start, and its megabytes once it was warm. */
export function findLeaks(clients, before) {
  const servers = [...before.descriptors.keys()];
  const known = [...servers, ...servers.flatMap(childrenOf).filter(isPooled), ...clients.pids];
  // By their folder, so that those are found too that have lost their parent.
  const strays = allPids().filter((other) => worksIn(other, clients.folder) && !known.includes(other));
  return [
    strays.length > 0 && `stray processes: ${strays}`,
    ...servers.flatMap((pid) => findLeaksOf(pid, before)),
    ...clients.ready.map(({ child, descriptors: had }) => {
      const has = descriptorsOf(child.pid).size;
      return has !== had && `client ${child.pid} had ${had} descriptors, and has ${has}`;
    }),
  ].filter(Boolean);
}
