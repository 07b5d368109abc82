// gRegJNI: the host's functions, which the rest of the zygote calls only as the JNI table binds them.

import { forkProcess } from '../fork/fork';
import { becomeIdentity, type Identity, ownIdentity } from '../linux/credentials';
import { EINTR, errno, libc, systemError } from '../linux/libc';
import { setArgV0 } from '../node/process-state';
import type { Rlimit } from '../protocol/zygote-arguments';
import { jni } from './jni';
import { setLogWriter } from './log';
import { writeEntry } from './log-output';

let identity = ownIdentity();

export function currentIdentity(): Identity {
  return identity;
}

const implementations = {
  nativeFork: forkProcess,
  nativeSpecializeAppProcess(
    uid: number,
    gid: number,
    groups: readonly number[],
    rlimits: readonly Rlimit[],
    capabilities: bigint,
  ): void {
    becomeIdentity(identity, { uid, gid, groups, capabilities }, rlimits);
    identity = { uid, gid, groups };
  },
  poll(pollfds: Uint8Array, count: number, timeout: number): number {
    const ready = libc.poll(pollfds, count, timeout);
    if (ready < 0 && errno() !== EINTR) throw systemError('poll');
    return ready;
  },
  println_native: writeEntry,
  setArgV0,
};

type Natives = typeof implementations;

const DECLARATIONS: Record<keyof Natives, [className: string, signature: string]> = {
  nativeFork: ['com/android/internal/os/Zygote', '([I)I'],
  nativeSpecializeAppProcess: ['com/android/internal/os/Zygote', '(JJ[J[[IJ)V'],
  poll: ['android/system/Os', '([BII)I'],
  println_native: ['android/util/Log', '(IILjava/lang/String;Ljava/lang/String;)I'],
  setArgV0: ['android/os/Process', '(Ljava/lang/String;)V'],
};

/** Filled by `startReg`. */
export const natives = {} as Natives;

export function startReg(checkJni = false): void {
  jni.checkJni = checkJni;
  for (const [name, [className, signature]] of Object.entries(DECLARATIONS)) {
    jni.registerNatives(className, [{ name, signature, fn: implementations[name as keyof Natives] }]);
    Object.assign(natives, { [name]: jni.bind(className, name, signature) });
  }
  setLogWriter(natives.println_native);
}
