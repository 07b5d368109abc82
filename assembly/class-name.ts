import {
  Char,
  inRange,
  isLetter,
  isLetterOrDigit,
  isNameUnit,
  isPrimitive,
  isSpace,
  MAX_DIMENSIONS,
  skipClassName,
  unitAt,
} from './characters';

// src/core/class-list.ts words these, in the same order.
enum Verdict {
  Name,
  Array,
  Specifier,
  Empty,
  Nul,
  Control,
  BadEncoding,
  OuterSpace,
  InnerSpace,
  TrailingComment,
  EmptyPart,
  BadCharacter,
  BadScope,
  TooManyDimensions,
  BadElementType,
  BadElementName,
}

// The low byte is the verdict and the rest the offending unit, for the host's message.
function blame(verdict: Verdict, unit: i32): i32 {
  return verdict | (unit << 8);
}

/** The verdict on the first unit that no entry may hold, or 0. */
function findUnreadable(text: usize, length: i32): i32 {
  let index = 0;
  while (index < length) {
    const units = v128.load(text + (usize(index) << 1));
    const printable = ctz(~i16x8.bitmask(i16x8.le_u(i16x8.sub(units, i16x8.splat(0x20)), i16x8.splat(0x5e))));
    index += printable;
    if (printable === 8 || index >= length) continue;
    const unit = unitAt(text, index++);
    if (unit === 0) return Verdict.Nul;
    if (unit < 0xa0) return blame(Verdict.Control, unit);
    if (inRange(unit, 0xd800, 0xdbff) && index < length && inRange(unitAt(text, index), 0xdc00, 0xdfff)) index++;
    else if (unit === 0xfffd || inRange(unit, 0xd800, 0xdfff)) return Verdict.BadEncoding;
  }
  return 0;
}

function classifyArray(text: usize, length: i32): i32 {
  let index = 0;
  while (index < length && unitAt(text, index) === Char.OpenBracket) index++;
  if (index > MAX_DIMENSIONS) return Verdict.TooManyDimensions;
  if (index === length) return Verdict.BadElementType;
  const letter = unitAt(text, index);
  if (letter !== Char.L) return isPrimitive(letter) && index + 1 === length ? Verdict.Array : Verdict.BadElementType;
  const stop = skipClassName(text, index + 1, length, Char.Dot);
  return stop === length - 1 && unitAt(text, stop) === Char.Semicolon ? Verdict.Array : Verdict.BadElementName;
}

function isPath(text: usize, length: i32): bool {
  let dots = 0;
  while (dots < min(length, 2) && unitAt(text, dots) === Char.Dot) dots++;
  return dots === length || unitAt(text, dots) === Char.Slash || unitAt(text, dots) === Char.Backslash;
}

/** `node:zlib`, `file:///x`, and a Windows drive. */
function hasScheme(text: usize, length: i32): bool {
  let index = 0;
  while (index < length && isLetterOrDigit(unitAt(text, index))) index++;
  if (!isLetter(unitAt(text, 0)) || index + 1 >= length) return false;
  return unitAt(text, index) === Char.Colon && !isSpace(unitAt(text, index + 1));
}

function classifySpace(text: usize, start: i32): i32 {
  let index = start;
  while (isSpace(unitAt(text, index))) index++;
  return unitAt(text, index) === Char.Hash ? Verdict.TrailingComment : Verdict.InnerSpace;
}

/** Only the package's name is checked: what follows it is a file's path, which may hold anything. */
function classifyPackage(text: usize, length: i32): i32 {
  const first = unitAt(text, 0);
  const scoped = first === Char.At;
  let slashesLeft = scoped ? 2 : 1;
  let part = scoped || first === Char.Hash ? 1 : 0;
  for (let index = part; index < length; index++) {
    const unit = unitAt(text, index);
    if (unit === Char.Slash) {
      if (scoped && index === part) return Verdict.BadScope;
      if (--slashesLeft === 0) return Verdict.Specifier;
      part = index + 1;
    } else if (isSpace(unit)) return classifySpace(text, index);
    else if (!isNameUnit(unit) && unit !== Char.Dot && unit !== Char.Tilde) return blame(Verdict.BadCharacter, unit);
  }
  if (scoped) return slashesLeft === 1 && part < length ? Verdict.Specifier : Verdict.BadScope;
  if (first === Char.Hash) return length > 1 ? Verdict.Specifier : blame(Verdict.BadCharacter, Char.Hash);
  const stop = skipClassName(text, 0, length, Char.Dot);
  return stop < 0 && (~stop === length || unitAt(text, ~stop) === Char.Dot) ? Verdict.EmptyPart : Verdict.Specifier;
}

export function classifyName(text: usize, length: i32): i32 {
  if (length === 0) return Verdict.Empty;
  const unreadable = findUnreadable(text, length);
  if (unreadable !== 0) return unreadable;
  if (skipClassName(text, 0, length, Char.Dot) === length) return Verdict.Name;
  if (isSpace(unitAt(text, 0)) || isSpace(unitAt(text, length - 1))) return Verdict.OuterSpace;
  if (unitAt(text, 0) === Char.OpenBracket) return classifyArray(text, length);
  return isPath(text, length) || hasScheme(text, length) ? Verdict.Specifier : classifyPackage(text, length);
}
