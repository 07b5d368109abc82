// Tells a zygote what a run has loaded.

import { attempt } from '../core/attempt';
import { libc } from '../linux/libc';
import type { Internal } from '../node/internals';
import { listLoadedModules } from '../node/loaded-modules';
import type { ZygoteFolder } from './zygote-folder';

/** A server or a watcher ends by a signal, when nothing can be reported. It has loaded its code by this time. */
const LONG_RUN_MS = 2000;
/** Harmless to any process, so a pid that has been given out again is no danger. */
const SIGCHLD = 17;

/** Async hooks hear nothing of a timer that has no callback when its time comes, so the work is done in looking for it. */
function runUnseen(action: () => void, delay: number): void {
  const timer: Internal = setTimeout(action, delay).unref();
  Object.defineProperty(timer, '_onTimeout', {
    get() {
      timer._destroyed = true;
      action();
    },
  });
}

/** Learning must never fail a run, so errors are dropped. The next run will try again. */
export function reportLoads(folder: ZygoteFolder, findZygote: () => number | undefined): void {
  attempt(() => {
    folder.leaveLoadReport(listLoadedModules());
    const pid = findZygote();
    if (pid) libc.kill(pid, SIGCHLD);
  });
}

/** Returns the function to call at the exit. */
export function reportLoadsLater(
  folder: ZygoteFolder,
  isWorthIt: () => boolean,
  findZygote: () => number | undefined,
): () => void {
  const report = (): void => void (isWorthIt() && reportLoads(folder, findZygote));
  runUnseen(report, LONG_RUN_MS);
  return report;
}
