// How a zygote under init runs its preload.
import { getPriority, setPriority } from 'node:os';
import { attempt } from '../core/attempt';
import { check, libc } from '../linux/libc';
import { listOwnThreads } from '../linux/proc';
import type { Observer } from '../runtime/preload-steps';

const NOBODY = 9999;
const UNCHANGED = 2 ** 32 - 1;
const PR_SET_DUMPABLE = 4;

/** The classes' code runs without root's rights, as on Android. It could take them back, so this guards against slips. */
export function withoutRoot(observe: Observer): Observer {
  if (libc.geteuid() !== 0) return observe;
  return (culprit, step) =>
    observe(culprit, async () => {
      const gid = libc.getegid();
      check(libc.setresgid(UNCHANGED, NOBODY, UNCHANGED), 'drop the effective gid');
      check(libc.setresuid(UNCHANGED, NOBODY, UNCHANGED), 'drop the effective uid');
      try {
        return await step();
      } finally {
        check(libc.setresuid(UNCHANGED, 0, UNCHANGED), 'restore the effective uid');
        check(libc.setresgid(UNCHANGED, gid, UNCHANGED), 'restore the effective gid');
        libc.prctl(PR_SET_DUMPABLE, 1, 0, 0, 0);
      }
    });
}

/** init raises a zygote's priority for the sake of the boot. On Linux each thread has its own. */
export function resetNicePriority(): void {
  if (getPriority() < 0) for (const thread of listOwnThreads()) attempt(() => setPriority(Number(thread), 0));
}
