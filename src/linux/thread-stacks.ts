// Whose native code a thread of this process is in, by the addresses on its stack.
import { closeSync, openSync, readSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { readProc } from './proc';

const MAX_STACK_BYTES = 64 * 1024;

function readStack(from: number, to: number): BigUint64Array {
  const words = new BigUint64Array(Math.min(to - from, MAX_STACK_BYTES) >> 3);
  const memory = openSync('/proc/self/mem', 'r');
  try {
    readSync(memory, words, 0, words.byteLength, from);
    return words;
  } finally {
    closeSync(memory);
  }
}

/** The files of that code, outermost first. None for a thread that is running, or where /proc does not say. */
export function librariesOfThread(tid: string): string[] {
  const stackPointer = Number(readProc('self', `task/${tid}/syscall`)?.trim().split(' ').at(-2));
  const mappings = [...(readProc('self', 'maps') ?? '').matchAll(/^(\w+)-(\w+) ..(.). \S+ \S+ \S+ *(.*)$/gm)].map(
    ([, start, end, mode, path = '']) => ({ start: Number(`0x${start}`), end: Number(`0x${end}`), mode, path }),
  );
  const at = (address: number, among = mappings) => among.find(({ start, end }) => start <= address && address < end);
  const stack = at(stackPointer);
  const code = mappings.filter(({ mode, path }) => mode === 'x' && path.startsWith('/'));
  const words = (stack && attempt(() => readStack(stackPointer, stack.end))) ?? [];
  return [...new Set([...words].reverse().flatMap((word) => at(Number(word), code)?.path ?? []))];
}
