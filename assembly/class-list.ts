import { allocate } from './arena';
import { Char, inRange, isSpace, unitAt } from './characters';
import { classifyName } from './class-name';
import { listText } from './decode';

let entries: usize = 0;

// Java's trim() drops NUL too, but then a zeroed or UTF-32 file would pass for a short, clean list.
function isTrimmed(unit: i32): bool {
  return inRange(unit, 1, 0x20) || isSpace(unit);
}

function findLineEnd(text: usize, start: i32, length: i32): i32 {
  for (let index = start; index < length; index += 8) {
    const units = v128.load(text + (usize(index) << 1));
    const breaks = i16x8.bitmask(v128.or(i16x8.eq(units, i16x8.splat(0x0a)), i16x8.eq(units, i16x8.splat(0x0d))));
    if (breaks !== 0) return min(index + ctz(breaks), length);
  }
  return length;
}

/** Lists the decoded text as { start, end, line, verdict } and returns the count, or -1 above `maxEntries`. */
export function listParse(length: i32, maxEntries: i32): i32 {
  const text = listText();
  entries = allocate(0);
  let count = 0;
  for (let next = 0, line = 1; next < length; line++) {
    let start = next;
    let end = findLineEnd(text, start, length);
    next = end + (unitAt(text, end) === Char.CarriageReturn && unitAt(text, end + 1) === Char.LineFeed ? 2 : 1);
    while (start < end && isTrimmed(unitAt(text, start))) start++;
    if (start === end || unitAt(text, start) === Char.Hash) continue;
    while (isTrimmed(unitAt(text, end - 1))) end--;
    if (count++ === maxEntries) return -1;
    const verdict = classifyName(text + (usize(start) << 1), end - start);
    v128.store(allocate(16), i32x4(start, end, line, verdict));
  }
  return count;
}

export function listEntries(): usize {
  return entries;
}
