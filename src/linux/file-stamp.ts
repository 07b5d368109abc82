// What tells that a file has changed, at the price of one system call and no object.

import { ARCH } from './architecture';
import { type CFunction, declare } from './ffi';

const AT_FDCWD = -100;
const { stat, syscalls } = ARCH;
/** From the seconds of a time. */
const NANOSECONDS = 8;
/** The kernel's clock for file times moves in ticks, and some file systems count in steps of two seconds. */
const [TICK_MS, COARSE_STEP_MS] = [20, 2000];

const words = new Uint32Array(new ArrayBuffer(stat.bytes));
const word = (offset: number): number => words[offset >> 2] as number;
let syscall: CFunction | undefined;

export const ABSENT = '';

/** A write changes the change time, which no program can set back. */
export function stampOf(path: string): string {
  syscall ??= declare('long syscall(long, long, const char*, void*, long)');
  if (syscall(syscalls.newfstatat, AT_FDCWD, path, words, 0) < 0) return ABSENT;
  return String.fromCharCode(
    word(stat.inode),
    word(stat.inode) >>> 16,
    word(stat.inode + 4),
    word(stat.mode),
    word(stat.size),
    word(stat.size) >>> 16,
    word(stat.modified),
    word(stat.modified + NANOSECONDS),
    word(stat.changed),
    word(stat.changed) >>> 16,
    word(stat.changed + NANOSECONDS),
    word(stat.changed + NANOSECONDS) >>> 16,
  );
}

export function linkCountOf(path: string): number {
  return stampOf(path) === ABSENT ? Number.NaN : word(stat.links);
}

/** Waits, if need be, until a further write could not leave the same stamp. Take it before reading the file. */
export function settledStampOf(path: string): string {
  const stamp = stampOf(path);
  const step = word(stat.changed + NANOSECONDS) === 0 ? COARSE_STEP_MS : TICK_MS;
  const age = Date.now() - (word(stat.changed) * 1000 + word(stat.changed + NANOSECONDS) / 1e6);
  if (stamp !== ABSENT && age < step) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.min(step, step - age));
  }
  return stamp;
}
