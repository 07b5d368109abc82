// All of this user's background zygotes.
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, sep } from 'node:path';
import { libc } from '../linux/libc';
import { privateFolder } from '../linux/private-folder';
import { findProject } from './command';
import { Home, type RunRecord } from './zygote-folder';

const MAX_ZYGOTES = 16;
const KEEP_RECORDS_MS = 24 * 60 * 60 * 1000;

export interface Listed {
  home: Home;
  record: RunRecord;
}

/** Those of the project that `cwd` is in, and of projects below it. Without `cwd`, all. */
export function listZygotes(cwd: string | undefined): Listed[] {
  const top = cwd === undefined ? undefined : findProject(cwd);
  const isInside = (path: string): boolean => top === undefined || `${path}${sep}`.startsWith(top.replace(/\/?$/, sep));
  return Home.listIn(privateFolder())
    .flatMap((home) => {
      const record = home.readRecord();
      return record && isInside(record.project) ? [{ home, record }] : [];
    })
    .sort((first, second) => first.record.script.localeCompare(second.record.script));
}

/** Has it take no more runs, and exit once those that it has are over. The lock proves that the pid is still its. */
export function askToRetire(home: Home): number | undefined {
  const pid = home.readRecord()?.pid;
  return pid !== undefined && home.isLive && libc.kill(pid, constants.signals.SIGHUP) === 0 ? pid : undefined;
}

export function removeIfDead(home: Home): void {
  const lock = home.claim();
  if (lock === undefined) return;
  try {
    home.remove();
  } finally {
    closeSync(lock);
  }
}

/** Retires those that were used longest ago, and clears old records away. */
export function makeRoomAmongZygotes(own: Home): void {
  const others = Home.listIn(dirname(own.folder))
    .filter(({ folder }) => folder !== own.folder)
    .map((home) => ({ home, lastUsed: home.lastUsed, isLive: home.isLive }))
    .sort((first, second) => second.lastUsed - first.lastUsed);
  for (const { home } of others.filter(({ isLive }) => isLive).slice(MAX_ZYGOTES - 1)) askToRetire(home);
  for (const { home, lastUsed } of others) {
    if (lastUsed > 0 && Date.now() - lastUsed > KEEP_RECORDS_MS) removeIfDead(home);
  }
}
