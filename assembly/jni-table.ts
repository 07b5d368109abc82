// Gives each method a slot, in which the host keeps the function. The host names it as `class NUL name NUL signature`.
import { allocate } from './arena';
import { Char, isLetterOrDigit, unitAt } from './characters';
import { CLASS_NUMBER, narrow, narrowRoom } from './jni-key';
import { hashBytes, KEY_BYTES, KeyTable, keyHash, keySize, keyValue, nextKey, sealKey } from './key-table';
import { reserveOutput } from './scratch';

let classes = changetype<KeyTable>(0);
let methods = changetype<KeyTable>(0);

function numberOf(table: KeyTable, start: usize, end: usize, mayAdd: bool): i32 {
  const size = u32(end - start);
  const hash = hashBytes(start, size);
  const known = table.find(start, size, hash);
  return known < 0 && mayAdd ? table.add(start, size, hash, 0) : known;
}

function slotOf(text: usize, length: i32, mayAdd: bool): i32 {
  let classLength = 0;
  // Classes are written with dots, as in the class table.
  for (; unitAt(text, classLength) !== 0; classLength++) {
    if (unitAt(text, classLength) === Char.Slash) store<u16>(text + (classLength << 1), Char.Dot);
  }
  const key = reserveOutput(CLASS_NUMBER + narrowRoom(length));
  const owner = numberOf(classes, key, narrow(text, classLength, key), mayAdd);
  if (owner < 0) return -1;
  store<i32>(key, owner);
  const skipped = classLength + 1;
  return numberOf(methods, key, narrow(text + (skipped << 1), length - skipped, key + CLASS_NUMBER), mayAdd);
}

/** The same as numberOf, for a key that can stay where it is. */
function adopt(table: KeyTable, key: usize): i32 {
  sealKey(key, keySize(key));
  const known = table.find(key + KEY_BYTES, keySize(key), keyHash(key));
  return known < 0 ? table.adopt(key) : known;
}

export function jniOpen(): void {
  classes = KeyTable.create();
  methods = KeyTable.create();
}

export function jniCount(): i32 {
  return methods.count;
}

export function jniFind(text: usize, length: i32): i32 {
  return slotOf(text, length, false);
}

export function jniRegister(text: usize, length: i32): i32 {
  return slotOf(text, length, true);
}

/** Room for a block of classTakeNatives, in which its keys stay. */
export function jniReserve(size: u32): usize {
  return allocate(size);
}

export function jniDeclare(block: usize, size: u32): void {
  methods.reserve(load<u32>(block));
  for (let key = block + 4; key < block + size; ) {
    const owner = adopt(classes, key);
    let left = keyValue(key);
    for (key = nextKey(key); left > 0; left--, key = nextKey(key)) {
      store<i32>(key, owner, KEY_BYTES);
      adopt(methods, key);
    }
  }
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
