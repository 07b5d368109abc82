// Node notes the flags and terminal modes of descriptors 0 to 2 at its start, and puts them back however it ends.

import { ARCH } from '../linux/architecture';
import { addressOf, declare } from '../linux/ffi';
import { F_GETFL, libc } from '../linux/libc';
import { viewAround } from '../linux/memory';
import { unknownNode } from './internals';
import { v8Platform } from './symbols';

// Each note holds the flags, whether it is a terminal, a `struct stat` and a `struct termios`.
const [FLAGS, IS_TERMINAL, STAT, TERMIOS] = [0, 4, 8, 8 + ARCH.stat.bytes];
const NOTE_BYTES = 8 * Math.ceil((TERMIOS + ARCH.termiosBytes) / 8);
const [MODE, BLOCK_SIZE] = [STAT + ARCH.stat.mode, STAT + ARCH.stat.blockSize];
const SYS_FSTAT = ARCH.syscalls.fstat;
const SEARCH_BYTES = 2048;

const tcgetattr = declare('int tcgetattr(int, uintptr_t)');
export const restoreStdio = declare('void _ZN4node10ResetStdioEv()');

let notes: Int32Array;
let address = 0;

/** What the zygote found must not be put back by a child that happens to have the same terminal. */
export function forgetStdioState(): void {
  const memory = viewAround(v8Platform, SEARCH_BYTES);
  const words = new Int32Array(memory.buffer, 0, memory.length >> 2);
  // By their shape, since a module in `--require` may have put other files there.
  const isNote = (at: number): boolean => {
    const word = (field: number): number => words[(at + field) / 4] ?? -1;
    const isStat = word(MODE) > 0 && word(MODE) < 2 ** 16 && word(BLOCK_SIZE) >= 512 && word(BLOCK_SIZE) % 512 === 0;
    return isStat && word(BLOCK_SIZE + 4) === 0 && word(FLAGS) >= 0 && word(IS_TERMINAL) >>> 1 === 0;
  };
  let start = 0;
  while (start < memory.length && !(isNote(start) && isNote(start + NOTE_BYTES) && isNote(start + 2 * NOTE_BYTES))) {
    start += 8;
  }
  if (start >= memory.length) throw unknownNode('its notes on stdio were not found');
  notes = words.subarray(start / 4, (start + 3 * NOTE_BYTES) / 4).fill(0);
  address = Number(addressOf(memory)) + start;
}

export function noteStdioState(): void {
  for (let fd = 0, at = 0; fd < 3; fd++, at += NOTE_BYTES) {
    notes[(at + FLAGS) / 4] = libc.fcntl(fd, F_GETFL, 0);
    notes[(at + IS_TERMINAL) / 4] = tcgetattr(fd, address + at + TERMIOS) === 0 ? 1 : 0;
    libc.syscall(SYS_FSTAT, fd, address + at + STAT, 0);
  }
}
