// All of this user's background zygotes.
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, sep } from 'node:path';
import { libc } from '../linux/libc';
import { privateFolder } from '../linux/private-folder';
import { currentFolder, findProject } from './folders';
import { type RunRecord, ZygoteFolder } from './zygote-folder';

const MAX_ZYGOTES = 16;
const KEEP_RECORDS_MS = 24 * 60 * 60 * 1000;

export interface Listed {
  folder: ZygoteFolder;
  record: RunRecord;
}

/** All, or those of the project that the current folder is in and of projects below it. */
export function listZygotes(all = false): Listed[] {
  const cwd = all ? undefined : currentFolder();
  if (!all && cwd === undefined) {
    throw new Error(
      "the current folder has been deleted, so it is in no project. --all means every project's zygotes.",
    );
  }
  const top = cwd === undefined ? undefined : findProject(cwd);
  const isInside = (path: string): boolean => top === undefined || `${path}${sep}`.startsWith(top.replace(/\/?$/, sep));
  return ZygoteFolder.listIn(privateFolder())
    .flatMap((folder) => {
      const record = folder.readRecord();
      return record && isInside(record.project) ? [{ folder, record }] : [];
    })
    .sort((first, second) => first.record.script.localeCompare(second.record.script));
}

/** Has it take no more runs, and exit once those that it has are over. The lock proves that the pid is still its. */
export function askToRetire(folder: ZygoteFolder): number | undefined {
  const pid = folder.readRecord()?.pid;
  return pid !== undefined && folder.isLive && libc.kill(pid, constants.signals.SIGHUP) === 0 ? pid : undefined;
}

export function removeIfDead(folder: ZygoteFolder): void {
  const lock = folder.claim();
  if (lock === undefined) return;
  try {
    folder.remove();
  } finally {
    closeSync(lock);
  }
}

/** Retires those that were used longest ago, and clears old records away. */
export function retireSurplusZygotes(own: ZygoteFolder): void {
  const others = ZygoteFolder.listIn(dirname(own.path))
    .filter(({ path }) => path !== own.path)
    .map((folder) => ({ folder, lastUsed: folder.lastUsed, isLive: folder.isLive }))
    .sort((first, second) => second.lastUsed - first.lastUsed);
  for (const { folder } of others.filter(({ isLive }) => isLive).slice(MAX_ZYGOTES - 1)) askToRetire(folder);
  for (const { folder, lastUsed } of others) {
    if (lastUsed > 0 && Date.now() - lastUsed > KEEP_RECORDS_MS) removeIfDead(folder);
  }
}
