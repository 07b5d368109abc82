// A peer's groups from /proc, for a kernel that does not keep them with the socket.
import { readlinkSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { libc } from './libc';
import { readProc } from './proc';
import type { Credentials } from './unix-socket';

/** Undefined unless the process is still just who it was when it connected. */
export function groupsInProc({ pid, uid, gid }: Credentials): number[] | undefined {
  // In the /proc of another namespace, the number is somebody else's.
  if (pid <= 0 || attempt(() => readlinkSync('/proc/self')) !== String(libc.getpid())) return undefined;
  const status = readProc(pid, 'status') ?? '';
  const idsOf = (field: string): number[] | undefined => {
    const line = new RegExp(`^${field}:(.*)`, 'm').exec(status)?.[1];
    return line === undefined ? undefined : (line.match(/\d+/g) ?? []).map(Number);
  };
  // The real, effective, saved and file ids: a set-id program that it has run since would differ in one.
  const isOnly = (field: string, id: number): boolean => idsOf(field)?.every((one) => one === id) ?? false;
  return isOnly('Uid', uid) && isOnly('Gid', gid) ? idsOf('Groups') : undefined;
}
