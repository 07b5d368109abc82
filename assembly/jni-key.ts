// The JNI table's keys: a class's is its name, and a method's is its class's number and then `name NUL signature`.
import { unitAt } from './characters';

export const CLASS_NUMBER = 4;

/** The most that `narrow` writes. */
export function narrowRoom(length: i32): u64 {
  return u64(length) * 3 + 16;
}

/** Writes an ASCII unit as one byte and any other as three, which halves the usual key. Returns where the text ends. */
export function narrow(text: usize, length: i32, start: usize): usize {
  let to = start;
  for (let index = 0; index < length; ) {
    const at = text + (usize(index) << 1);
    const limit = i16x8.splat(0x80);
    const block = i8x16.narrow_i16x8_u(i16x8.min_u(v128.load(at), limit), i16x8.min_u(v128.load(at, 16), limit));
    v128.store(to, block);
    const ascii = min(ctz(i8x16.bitmask(block) | 0x10000), length - index);
    index += ascii;
    to += ascii;
    if (ascii === 16 || index === length) continue;
    store<u16>(to, unitAt(text, index++), 1);
    to += 3;
  }
  return to;
}
