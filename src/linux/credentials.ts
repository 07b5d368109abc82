// Who a process is and what it may use.
import type { Rlimit } from '../protocol/zygote-arguments';
import { check, libc } from './libc';

const PR_SET_KEEPCAPS = 8;
const PR_SET_NO_NEW_PRIVS = 38;
const CAPABILITY_VERSION_3 = 0x20080522;
const UNLIMITED = -1n;

const markLimits = new BigInt64Array(new ArrayBuffer(16)).fill(UNLIMITED);
let markedResource: number | undefined;

export interface Identity {
  uid: number;
  gid: number;
  groups: readonly number[];
  /** What it keeps of root's, as a set of bits. Only system_server and a child zygote keep any. */
  capabilities?: bigint;
}

export function ownIdentity(): Identity {
  const groups = new Uint32Array(libc.getgroups(0, null));
  libc.getgroups(groups.length, groups);
  return { uid: libc.geteuid(), gid: libc.getegid(), groups: Array.from(groups) };
}

export function sameGroups(first: readonly number[], second: readonly number[]): boolean {
  return first.every((group) => second.includes(group)) && second.every((group) => first.includes(group));
}

/** Android's order. The uid goes last, because the other steps need the old one. */
export function becomeIdentity(
  from: Identity,
  { uid, gid, groups, capabilities }: Identity,
  rlimits: readonly Rlimit[],
): void {
  if (!sameGroups(groups, from.groups)) {
    check(libc.setgroups(groups.length, Uint32Array.from(groups)), `set the groups ${groups.join(',')}`);
  }
  for (const [resource, soft, hard] of rlimits) {
    const limits = BigInt64Array.of(BigInt(soft), BigInt(hard));
    check(libc.setrlimit(resource, limits), `set rlimit ${resource} to ${soft},${hard}`);
  }
  if (gid !== from.gid) check(libc.setresgid(gid, gid, gid), `become gid ${gid}`);
  if (capabilities) check(libc.prctl(PR_SET_KEEPCAPS, 1, 0, 0, 0), 'keep capabilities');
  if (uid !== from.uid) check(libc.setresuid(uid, uid, uid), `become uid ${uid}`);
  if (capabilities) keepCapabilities(capabilities);
}

/** For the main thread and those that it starts, and as far as the process has them. */
export function keepCapabilities(wanted: bigint): void {
  const header = Uint32Array.of(CAPABILITY_VERSION_3, 0);
  // Effective, permitted and inheritable, for the low half and then the high one.
  const sets = new Uint32Array(6);
  check(libc.capget(header, sets), 'read the capabilities');
  for (const half of [0, 1]) {
    const kept = (sets[3 * half + 1] as number) & Number(BigInt.asUintN(32, wanted >> BigInt(32 * half)));
    sets.set([kept, kept, 0], 3 * half);
  }
  check(libc.capset(header, sets), 'set the capabilities');
}

export function raisesHardLimit([resource, , hard]: Rlimit): boolean {
  const limits = new BigUint64Array(2);
  return libc.getrlimit(resource, limits) === 0 && BigInt.asUintN(64, BigInt(hard)) > (limits[1] as bigint);
}

export function forbidNewPrivileges(): void {
  check(libc.prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 'set no_new_privs');
}

/** Puts a family's mark into the first of `resources` that takes it. They have to be unlimited. */
export function wearMark(mark: number, resources: readonly number[]): void {
  markLimits[0] = BigInt(mark);
  markedResource = resources.find((resource) => libc.setrlimit(resource, markLimits) === 0);
}

/** For a job that is over, and says so before its exit: a kill in between is to spare its family. */
export function dropMark(): void {
  if (markedResource !== undefined) libc.setrlimit(markedResource, markLimits.fill(UNLIMITED));
}

/** So that the terminal's Ctrl-C reaches a child as it reaches the client. It fails across sessions. */
export function joinProcessGroupOf(pid: number): boolean {
  const group = pid > 0 ? libc.getpgid(pid) : -1;
  return group > 0 && libc.setpgid(0, group) === 0;
}

export function leadSession(): void {
  check(libc.setsid(), 'start a session');
}

export function leadProcessGroup(): void {
  check(libc.setpgid(0, 0), 'start a process group');
}
