// The self-test's zygote: the real boot, but for asking for a verdict.
import { constants } from 'node:os';
import { followParent } from '../linux/signals';
import { hasLastingLoaderThread } from '../node/loader-thread';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { DEFAULT_ABI } from '../runtime/app-process-arguments';
import { LOADER_THREAD } from '../runtime/fork-verdict';
import { SELF_TEST } from '../runtime/vm-options';
import { runZygote } from './zygote-init';

export function main(_args: string[], runtime: AndroidRuntime): Promise<void> {
  if (hasLastingLoaderThread()) throw new Error(LOADER_THREAD);
  followParent(process.ppid, constants.signals.SIGKILL);
  return runZygote([SELF_TEST, `--abi-list=${DEFAULT_ABI}`], runtime);
}
