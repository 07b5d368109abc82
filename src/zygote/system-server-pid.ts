// With Android's ids, system_server is the one process that is not root and may choose identities. Both zygotes know it
// by its pid, from a file that only root can write.
import { readFileSync, writeFileSync } from 'node:fs';
import type { Credentials } from '../linux/unix-socket';
import { Root, SYSTEM_SERVER_PID } from '../runtime/root';
import type { VmOptions } from '../runtime/vm-options';

export const SYSTEM_UID = 1000;

let file: string | undefined;

export function expectSystemServer({ root, androidIds }: VmOptions): void {
  if (androidIds && root !== undefined) file = new Root(root).resolve(SYSTEM_SERVER_PID);
}

export function noteSystemServer(pid: number): void {
  if (file !== undefined) writeFileSync(file, String(pid), { mode: 0o600 });
}

export function isSystemServer({ pid, uid }: Credentials): boolean {
  try {
    return file !== undefined && uid === SYSTEM_UID && pid > 0 && readFileSync(file, 'latin1') === String(pid);
  } catch {
    return false;
  }
}
