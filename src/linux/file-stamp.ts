// What tells that a file has changed, at the price of one system call and no object.
import { type CFunction, declare } from './ffi';

const SYS_STAT = 4;
// Indexes into `struct stat`, in words of 32 bits.
const [INODE, LINKS, MODE, SIZE, MODIFIED, CHANGED, NANOSECONDS] = [2, 4, 6, 12, 22, 26, 2];
/** The kernel's clock for file times moves in ticks, and some file systems count in steps of two seconds. */
const [TICK_MS, COARSE_STEP_MS] = [20, 2000];

const words = new Uint32Array(new ArrayBuffer(144));
const word = (index: number): number => words[index] as number;
let syscall: CFunction | undefined;

export const ABSENT = '';

/** A write changes the change time, which no program can set back. */
export function stampOf(path: string): string {
  syscall ??= declare('long syscall(long, const char*, void*)');
  if (syscall(SYS_STAT, path, words) < 0) return ABSENT;
  return String.fromCharCode(
    word(INODE),
    word(INODE) >>> 16,
    word(INODE + 1),
    word(MODE),
    word(SIZE),
    word(SIZE) >>> 16,
    word(MODIFIED),
    word(MODIFIED + NANOSECONDS),
    word(CHANGED),
    word(CHANGED) >>> 16,
    word(CHANGED + NANOSECONDS),
    word(CHANGED + NANOSECONDS) >>> 16,
  );
}

export function linkCountOf(path: string): number {
  return stampOf(path) === ABSENT ? Number.NaN : word(LINKS);
}

/** Waits, if need be, until a further write could not leave the same stamp. Take it before reading the file. */
export function settledStampOf(path: string): string {
  const stamp = stampOf(path);
  const step = word(CHANGED + NANOSECONDS) === 0 ? COARSE_STEP_MS : TICK_MS;
  const age = Date.now() - (word(CHANGED) * 1000 + word(CHANGED + NANOSECONDS) / 1e6);
  if (stamp !== ABSENT && age < step) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.min(step, step - age));
  }
  return stamp;
}
