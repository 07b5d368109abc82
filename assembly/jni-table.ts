// Gives each method a slot, in which the host keeps the function. A key is `class NUL name NUL signature`.
import { Char, isLetterOrDigit, unitAt } from './characters';
import { hashBytes, KeyTable } from './key-table';
import { reserveOutput } from './scratch';

let methods = changetype<KeyTable>(0);

function normalizeAndHash(key: usize, length: i32): u32 {
  for (let index = 0; index < length && unitAt(key, index) !== 0; index++) {
    if (unitAt(key, index) === Char.Dot) store<u16>(key + (index << 1), Char.Slash);
  }
  return hashBytes(key, length << 1);
}

export function jniOpen(): void {
  methods = KeyTable.create();
}

export function jniFind(key: usize, length: i32): i32 {
  return methods.find(key, length << 1, normalizeAndHash(key, length));
}

export function jniRegister(key: usize, length: i32): i32 {
  const hash = normalizeAndHash(key, length);
  const slot = methods.find(key, length << 1, hash);
  return slot >= 0 ? slot : methods.add(key, length << 1, hash, 0);
}

function put(at: usize, unit: i32): usize {
  store<u16>(at, unit);
  return at + 2;
}

function putMangled(start: usize, unit: i32): usize {
  if (isLetterOrDigit(unit)) return put(start, unit);
  let at = put(start, Char.Underscore);
  if (unit === Char.Slash || unit === Char.Dot) return at;
  if (unit === Char.Underscore) return put(at, Char.Zero + 1);
  if (unit === Char.Semicolon) return put(at, Char.Zero + 2);
  if (unit === Char.OpenBracket) return put(at, Char.Zero + 3);
  at = put(at, Char.Zero);
  for (let shift = 12; shift >= 0; shift -= 4) {
    const digit = (unit >> shift) & 15;
    at = put(at, digit < 10 ? Char.Zero + digit : 0x61 + digit - 10);
  }
  return at;
}

/** Puts the text's mangled form in the output and returns its length. */
export function jniMangle(text: usize, length: i32): i32 {
  const start = reserveOutput(u64(length) * 12);
  let at = start;
  for (let index = 0; index < length; index++) at = putMangled(at, unitAt(text, index));
  return i32((at - start) >> 1);
}
