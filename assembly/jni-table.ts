// Gives each method a slot, in which the host keeps the function. A key is `class NUL name NUL signature`.
import { DOT, isLetterOrDigit, OPEN_BRACKET, SEMICOLON, SLASH, UNDERSCORE, unitAt } from './characters';
import { hashBytes, KeyTable } from './key-table';
import { reserveOutput } from './scratch';

const DIGIT_ZERO = 0x30;

let methods = changetype<KeyTable>(0);

function normalizeAndHash(key: usize, length: i32): u32 {
  for (let index = 0; index < length && unitAt(key, index) !== 0; index++) {
    if (unitAt(key, index) === DOT) store<u16>(key + (index << 1), SLASH);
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
  let at = put(start, UNDERSCORE);
  if (unit === SLASH || unit === DOT) return at;
  if (unit === UNDERSCORE) return put(at, DIGIT_ZERO + 1);
  if (unit === SEMICOLON) return put(at, DIGIT_ZERO + 2);
  if (unit === OPEN_BRACKET) return put(at, DIGIT_ZERO + 3);
  at = put(at, DIGIT_ZERO);
  for (let shift = 12; shift >= 0; shift -= 4) {
    const digit = (unit >> shift) & 15;
    at = put(at, digit < 10 ? DIGIT_ZERO + digit : 0x61 + digit - 10);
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
