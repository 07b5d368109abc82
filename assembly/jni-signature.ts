import {
  DOT,
  isPrimitive,
  LETTER_L,
  MAX_DIMENSIONS,
  OPEN_BRACKET,
  SEMICOLON,
  SLASH,
  skipClassName,
  unitAt,
} from './characters';
import { reserveOutput } from './scratch';

const OPEN_PARENTHESIS = 0x28;
const CLOSE_PARENTHESIS = 0x29;
const LETTER_V = 0x56;

// src/core/jni-signature.ts words these, in the same order.
enum Fault {
  NoOpening = 1,
  NoClosing,
  NoType,
  UnknownType,
  MisplacedVoid,
  TooManyDimensions,
  EmptyNamePart,
  DotInName,
  NoSemicolon,
  TrailingText,
}

let faultIndex = 0;

function fail(fault: Fault, index: i32): i32 {
  faultIndex = index;
  return -fault;
}

function skipType(text: usize, start: i32, end: i32): i32 {
  let index = start;
  while (index < end && unitAt(text, index) === OPEN_BRACKET) index++;
  if (index - start > MAX_DIMENSIONS) return fail(Fault.TooManyDimensions, start + MAX_DIMENSIONS);
  if (index === end) return fail(Fault.NoType, index);
  const letter = unitAt(text, index);
  if (isPrimitive(letter)) return index + 1;
  if (letter === LETTER_V) return fail(Fault.MisplacedVoid, index);
  if (letter !== LETTER_L) return fail(Fault.UnknownType, index);
  const stop = skipClassName(text, index + 1, end, SLASH);
  if (stop < 0) return fail(Fault.EmptyNamePart, ~stop);
  const next = stop < end ? unitAt(text, stop) : 0;
  return next === SEMICOLON ? stop + 1 : fail(next === DOT ? Fault.DotInName : Fault.NoSemicolon, stop);
}

/** Returns the number of parameters and puts the end of each in the output, or returns a negated Fault. */
export function jniParseSignature(text: usize, length: i32): i32 {
  if (length === 0 || unitAt(text, 0) !== OPEN_PARENTHESIS) return fail(Fault.NoOpening, 0);
  const ends = reserveOutput(u64(length) << 2);
  let count = 0;
  let index = 1;
  while (index < length && unitAt(text, index) !== CLOSE_PARENTHESIS) {
    index = skipType(text, index, length);
    if (index < 0) return index;
    store<i32>(ends + (count++ << 2), index);
  }
  if (index++ === length) return fail(Fault.NoClosing, length);
  index = index < length && unitAt(text, index) === LETTER_V ? index + 1 : skipType(text, index, length);
  if (index < 0) return index;
  return index < length ? fail(Fault.TrailingText, index) : count;
}

export function jniFaultIndex(): i32 {
  return faultIndex;
}
