// The descriptors that this package opens. Knowing them all is what lets a child hold none of the zygote's.
import { readdirSync } from 'node:fs';
import { POLLIN, POLLOUT } from '../core/poll-set';
import { check, EAGAIN, EINTR, errno, F_GETFL, F_SETFL, libc, O_CLOEXEC, O_NONBLOCK } from './libc';

/** What one request may need of a zygote: its stdio, log pipes and the new child's own. */
export const SPARE_DESCRIPTORS = 16;

const owned = new Set<number>();
const pollfds = new Int32Array(new ArrayBuffer(64));

export function own(fd: number): number {
  owned.add(fd);
  return fd;
}

export function isOwned(fd: number): boolean {
  return owned.has(fd);
}

/** Returns a function that tells how many more descriptors this process may open. */
export function watchFreeDescriptors(): () => number {
  const RLIMIT_NOFILE = 7;
  const limits = new BigUint64Array(2);
  const foreign = readdirSync('/proc/self/fd').length - owned.size;
  return () => {
    // prlimit(1) can change it at any time.
    check(libc.getrlimit(RLIMIT_NOFILE, limits), 'read the limit on descriptors');
    return Number(limits[0]) - foreign - owned.size;
  };
}

/** Hands a descriptor on to something that closes it itself, such as a `net.Socket`. */
export function release(fd: number): number {
  owned.delete(fd);
  return fd;
}

export function close(fd: number): void {
  if (owned.delete(fd)) libc.close(fd);
}

export function closeAllExcept(kept: readonly number[]): void {
  for (const fd of owned) if (!kept.includes(fd)) close(fd);
}

export function pipe(): [read: number, write: number] {
  const ends = new Int32Array(2);
  check(libc.pipe2(ends, O_CLOEXEC), 'make a pipe');
  return [own(ends[0] as number), own(ends[1] as number)];
}

export function duplicate(fd: number): number {
  const F_DUPFD_CLOEXEC = 1030;
  return own(check(libc.fcntl(fd, F_DUPFD_CLOEXEC, 3), `duplicate descriptor ${fd}`));
}

export function openDevNull(): number {
  const O_RDWR = 2;
  return own(check(libc.open('/dev/null', O_RDWR | O_CLOEXEC), 'open /dev/null'));
}

export function setNonBlocking(fd: number): void {
  check(libc.fcntl(fd, F_SETFL, libc.fcntl(fd, F_GETFL, 0) | O_NONBLOCK), `make descriptor ${fd} non-blocking`);
}

/** Waits on up to eight descriptors. Returns the first of them that is ready, or -1 if the time is up. */
export function waitFor(fds: readonly number[], timeout: number, events = POLLIN): number {
  fds.forEach((fd, index) => {
    pollfds[2 * index] = fd;
    pollfds[2 * index + 1] = events;
  });
  while (libc.poll(pollfds, fds.length, timeout) < 0 && errno() === EINTR);
  return fds.find((_, index) => (pollfds[2 * index + 1] as number) >>> 16 !== 0) ?? -1;
}

/** Blocks until all is written. Returns false if the other end is gone. */
export function writeAll(fd: number, bytes: Uint8Array): boolean {
  for (let offset = 0; offset < bytes.length; ) {
    const count = libc.write(fd, offset === 0 ? bytes : bytes.subarray(offset), bytes.length - offset);
    if (count >= 0) offset += count;
    else if (errno() === EAGAIN) waitFor([fd], -1, POLLOUT);
    else if (errno() !== EINTR) return false;
  }
  return true;
}

/** Blocks until `bytes` is full. Returns false if the input ends first. */
export function readAll(fd: number, bytes: Uint8Array): boolean {
  for (let offset = 0; offset < bytes.length; ) {
    const count = libc.read(fd, offset === 0 ? bytes : bytes.subarray(offset), bytes.length - offset);
    if (count > 0) offset += count;
    else if (count < 0 && errno() === EAGAIN) waitFor([fd], -1);
    else if (count === 0 || errno() !== EINTR) return false;
  }
  return true;
}
