// Tells a zygote what a run has loaded.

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

/** Returns the function to call at the exit. Learning must never fail a run, so errors are dropped. */
export function reportLoadsLater(
  folder: ZygoteFolder,
  isWorthIt: () => boolean,
  findZygote: () => number | undefined,
): () => void {
  const report = (): void => {
    try {
      if (!isWorthIt()) return;
      folder.leaveLoadReport(listLoadedModules());
      const pid = findZygote();
      if (pid) libc.kill(pid, SIGCHLD);
    } catch {
      // The next run will try again.
    }
  };
  runUnseen(report, LONG_RUN_MS);
  return report;
}
