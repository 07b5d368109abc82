import { Char, isPrimitive, MAX_DIMENSIONS, skipClassName, unitAt } from './characters';
import { reserveOutput } from './scratch';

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
  while (index < end && unitAt(text, index) === Char.OpenBracket) index++;
  if (index - start > MAX_DIMENSIONS) return fail(Fault.TooManyDimensions, start + MAX_DIMENSIONS);
  if (index === end) return fail(Fault.NoType, index);
  const letter = unitAt(text, index);
  if (isPrimitive(letter)) return index + 1;
  if (letter === Char.V) return fail(Fault.MisplacedVoid, index);
  if (letter !== Char.L) return fail(Fault.UnknownType, index);
  const stop = skipClassName(text, index + 1, end, Char.Slash);
  if (stop < 0) return fail(Fault.EmptyNamePart, ~stop);
  const next = stop < end ? unitAt(text, stop) : 0;
  return next === Char.Semicolon ? stop + 1 : fail(next === Char.Dot ? Fault.DotInName : Fault.NoSemicolon, stop);
}

/** Returns the number of parameters and puts the end of each in the output, or returns a negated Fault. */
export function jniParseSignature(text: usize, length: i32): i32 {
  if (length === 0 || unitAt(text, 0) !== Char.OpenParenthesis) return fail(Fault.NoOpening, 0);
  const ends = reserveOutput(u64(length) << 2);
  let count = 0;
  let index = 1;
  while (index < length && unitAt(text, index) !== Char.CloseParenthesis) {
    index = skipType(text, index, length);
    if (index < 0) return index;
    store<i32>(ends + (count++ << 2), index);
  }
  if (index++ === length) return fail(Fault.NoClosing, length);
  index = index < length && unitAt(text, index) === Char.V ? index + 1 : skipType(text, index, length);
  if (index < 0) return index;
  return index < length ? fail(Fault.TrailingText, index) : count;
}

export function jniFaultIndex(): i32 {
  return faultIndex;
}
