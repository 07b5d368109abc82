// A lock that belongs to an open file, so that it can be handed to another process, and that ends with its holder.
import { closeSync, fstatSync, openSync } from 'node:fs';
import { addressOf } from './ffi';
import { libc } from './libc';

const [F_OFD_GETLK, F_OFD_SETLK] = [36, 37];
const [F_WRLCK, F_UNLCK] = [1, 2];

/** Returns the type in `struct flock` after the call, or undefined if the call failed. */
function askForLock(fd: number, command: number): number | undefined {
  const flock = new Int16Array(new ArrayBuffer(32));
  flock[0] = F_WRLCK;
  return libc.fcntl(fd, command, addressOf(flock)) === 0 ? flock[0] : undefined;
}

/** Returns the descriptor that holds the lock, or undefined if another has it. */
export function tryLock(path: string): number | undefined {
  const fd = openSync(path, 'a', 0o600);
  // The last holder may have removed the file since it was opened.
  if (askForLock(fd, F_OFD_SETLK) !== undefined && fstatSync(fd).nlink > 0) return fd;
  closeSync(fd);
  return undefined;
}

/** Looks without taking it. */
export function isLocked(path: string): boolean {
  const fd = libc.open(path, 0);
  if (fd < 0) return false;
  const type = askForLock(fd, F_OFD_GETLK);
  libc.close(fd);
  return type !== undefined && type !== F_UNLCK;
}
