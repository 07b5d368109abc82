// Who a process is and what it may use.
import type { Rlimit } from '../protocol/zygote-arguments';
import { check, libc } from './libc';

const PR_SET_NO_NEW_PRIVS = 38;

export interface Identity {
  uid: number;
  gid: number;
  groups: readonly number[];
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
export function becomeIdentity(from: Identity, { uid, gid, groups }: Identity, rlimits: readonly Rlimit[]): void {
  if (!sameGroups(groups, from.groups)) {
    check(libc.setgroups(groups.length, Uint32Array.from(groups)), `set the groups ${groups.join(',')}`);
  }
  for (const [resource, soft, hard] of rlimits) {
    const limits = BigInt64Array.of(BigInt(soft), BigInt(hard));
    check(libc.setrlimit(resource, limits), `set rlimit ${resource} to ${soft},${hard}`);
  }
  if (gid !== from.gid) check(libc.setresgid(gid, gid, gid), `become gid ${gid}`);
  if (uid !== from.uid) check(libc.setresuid(uid, uid, uid), `become uid ${uid}`);
}

export function raisesHardLimit([resource, , hard]: Rlimit): boolean {
  const limits = new BigUint64Array(2);
  return libc.getrlimit(resource, limits) === 0 && BigInt.asUintN(64, BigInt(hard)) > (limits[1] as bigint);
}

export function forbidNewPrivileges(): void {
  check(libc.prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 'set no_new_privs');
}

/** So that the terminal's Ctrl-C reaches a child as it reaches the client. It fails across sessions. */
export function joinProcessGroupOf(pid: number): void {
  const group = pid > 0 ? libc.getpgid(pid) : -1;
  if (group > 0) libc.setpgid(0, group);
}

export function leadProcessGroup(): void {
  check(libc.setpgid(0, 0), 'start a process group');
}
