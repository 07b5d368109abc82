// Text in the core is UTF-16, as in the host, so an offset here is an index into the host's string.

export enum Char {
  LineFeed = 0x0a,
  CarriageReturn = 0x0d,
  Hash = 0x23,
  OpenParenthesis = 0x28,
  CloseParenthesis = 0x29,
  Dot = 0x2e,
  Slash = 0x2f,
  Zero = 0x30,
  Colon = 0x3a,
  Semicolon = 0x3b,
  At = 0x40,
  L = 0x4c,
  V = 0x56,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  Underscore = 0x5f,
  Tilde = 0x7e,
}

export const MAX_DIMENSIONS = 255;

export function unitAt(text: usize, index: i32): i32 {
  return load<u16>(text + (usize(index) << 1));
}

export function inRange(unit: i32, first: i32, last: i32): bool {
  return u32(unit - first) <= u32(last - first);
}

export function isLetter(unit: i32): bool {
  return inRange(unit | 0x20, 0x61, 0x7a);
}

export function isLetterOrDigit(unit: i32): bool {
  return isLetter(unit) || inRange(unit, 0x30, 0x39);
}

/** Unicode's spaces, and the invisible characters that come along with pasted text. */
export function isSpace(unit: i32): bool {
  if (unit < 0x1680) return unit === 0x20 || unit === 0x85 || unit === 0xa0;
  if (inRange(unit, 0x2000, 0x200b) || inRange(unit, 0x2028, 0x2029)) return true;
  return unit === 0x1680 || unit === 0x202f || inRange(unit, 0x205f, 0x2060) || unit === 0x3000 || unit === 0xfeff;
}

/** Whether the unit may stand between the separators of a class name. */
export function isNameUnit(unit: i32): bool {
  if (unit >= 0x80) return unit > 0xa0 && !isSpace(unit);
  return isLetterOrDigit(unit) || unit === 0x24 || unit === 0x2d || unit === Char.Underscore;
}

/** B, C, D, F, I, J, S or Z. */
export function isPrimitive(unit: i32): bool {
  return inRange(unit, 0x42, 0x44) || unit === 0x46 || inRange(unit, 0x49, 0x4a) || unit === 0x53 || unit === 0x5a;
}

/** A bit for each of the eight units at `at` that is an ASCII letter, a digit, `$`, `-` or `_`. */
function plainNameUnits(at: usize): i32 {
  const units = v128.load(at);
  const letters = i16x8.le_u(i16x8.sub(v128.or(units, i16x8.splat(0x20)), i16x8.splat(0x61)), i16x8.splat(25));
  const digits = i16x8.le_u(i16x8.sub(units, i16x8.splat(0x30)), i16x8.splat(9));
  const signs = v128.or(i16x8.eq(units, i16x8.splat(0x24)), i16x8.eq(units, i16x8.splat(0x2d)));
  return i16x8.bitmask(v128.or(v128.or(letters, digits), v128.or(signs, i16x8.eq(units, i16x8.splat(0x5f)))));
}

/** The same for sixteen bytes. Each half of a byte picks a set of rows of the ASCII table, and the sets must meet. */
export function plainNameBytes(at: usize): i32 {
  const block = v128.load(at);
  const rowsOfColumn = i8x16(0x1a, 0x1e, 0x1e, 0x1e, 0x1f, 0x1e, 0x1e, 0x1e, 0x1e, 0x1e, 0x1c, 4, 4, 5, 4, 0x0c);
  const row = i8x16(0, 0, 1, 2, 4, 8, 4, 0x10, 0, 0, 0, 0, 0, 0, 0, 0);
  const nibble = i8x16.splat(0x0f);
  const rows = i8x16.swizzle(rowsOfColumn, v128.and(block, nibble));
  const both = v128.and(rows, i8x16.swizzle(row, v128.and(i16x8.shr_u(block, 4), nibble)));
  return i8x16.bitmask(i8x16.gt_s(both, i8x16.splat(0)));
}

function skipNamePart(text: usize, start: i32, end: i32): i32 {
  let index = start;
  while (index < end) {
    const plain = ctz(~plainNameUnits(text + (usize(index) << 1)));
    index += plain;
    if (plain === 8) continue;
    if (!isNameUnit(unitAt(text, index))) break;
    index++;
  }
  return min(index, end);
}

/** Where the class name at `start` stops. If it stops at an empty part, the complement of that index. */
export function skipClassName(text: usize, start: i32, end: i32, separator: i32): i32 {
  let part = start;
  let stop = skipNamePart(text, part, end);
  while (stop > part && stop < end && unitAt(text, stop) === separator) {
    part = stop + 1;
    stop = skipNamePart(text, part, end);
  }
  return stop > part ? stop : ~stop;
}
