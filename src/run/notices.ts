// What a background zygote has to tell its user, who does not read its log.
import { readFileSync, writeSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { escapeControl, Priority, parseEntry } from '../runtime/logcat';
import { ZygoteFolder } from './zygote-folder';

const MAX_WARNINGS = 5;
/** V8's and Node's last words, and ours. */
const FATAL = /^(?:FATAL ERROR:|# +Fatal|zygote:|\w*Error\b)|has ended the zygote/;

const readLog = (folder: ZygoteFolder): string[] =>
  attempt(() => readFileSync(folder.logFile, 'utf8').split('\n')) ?? [];

export function printNotices({ folder }: { folder: string }): void {
  for (const text of new ZygoteFolder(folder).takeNotices())
    attempt(() => writeSync(2, `zygote: ${escapeControl(text)}\n`));
}

/** Call when the zygote is ready. */
export function passOnWarnings(folder: ZygoteFolder): void {
  const entries = readLog(folder).flatMap((line) => parseEntry(line) ?? []);
  const warnings = entries.filter(({ priority }) => priority === Priority.warn).map(({ message }) => message);
  for (const warning of warnings.slice(0, MAX_WARNINGS)) folder.leaveNotice(warning);
  const more = warnings.length - MAX_WARNINGS;
  if (more > 0) folder.leaveNotice(`${more} more of the preload's warnings are in ${folder.logFile}`);
}

export function tellOfPlainRuns(folder: ZygoteFolder, reason: string): void {
  folder.leaveNotice(`this command runs as plain Node, because ${reason}`);
}

/** For a zygote that is not there. One that fails in good order has written its reason. */
export function findCrash(folder: ZygoteFolder): string | undefined {
  const record = folder.readRecord();
  if (record?.pid === undefined || record.holds || folder.readReason() !== null) return undefined;
  const lines = readLog(folder).map((line) => parseEntry(line)?.message ?? line);
  const when = record.loading === undefined ? 'at its start' : `in ${record.loading}`;
  return `its zygote died ${when}: ${lines.find((line) => FATAL.test(line)) ?? 'it was killed by a signal'}`;
}
