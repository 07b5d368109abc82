// Scans a list as one byte for each character. Only a line that is more than a plain class name is read as UTF-16.
import { Char, inRange, isSpace, plainNameBytes, unitAt } from './characters';
import { classifyName } from './class-name';
import { classFind } from './class-table';
import { listText, widen } from './decode';
import { output, reserveOutput } from './scratch';

const ENTRY_SIZE = 16;
const CRLF = 0x0a0d;

// Java's trim() drops NUL too, but then a zeroed or UTF-32 file would pass for a short, clean list.
function isTrimmed(unit: i32): bool {
  return inRange(unit, 1, 0x20) || isSpace(unit);
}

// A bit for each of the 64 bytes that were read last.
let ends: u64 = 0;
let dots: u64 = 0;
let plain: u64 = 0;

function readBlock(at: usize): void {
  let newEnds: u64 = 0;
  let newDots: u64 = 0;
  let newPlain: u64 = 0;
  for (let offset = 48; offset >= 0; offset -= 16) {
    const block = v128.load(at + offset);
    const isEnd = v128.or(i8x16.eq(block, i8x16.splat(0x0a)), i8x16.eq(block, i8x16.splat(0x0d)));
    newEnds = (newEnds << 16) | u32(i8x16.bitmask(isEnd));
    newDots = (newDots << 16) | u32(i8x16.bitmask(i8x16.eq(block, i8x16.splat(0x2e))));
    newPlain = (newPlain << 16) | u32(plainNameBytes(at + offset));
  }
  ends = newEnds;
  dots = newDots;
  plain = newPlain;
}

function textOf(bytes: usize, start: i32, end: i32): usize {
  return listText() === 0 ? widen(bytes + start, end - start) : listText() + (usize(start) << 1);
}

/** Writes the line's entry, unless it is blank or a comment. */
function judgeLine(bytes: usize, first: i32, last: i32, line: i32, entry: usize): bool {
  const text = textOf(bytes, first, last);
  let start = 0;
  let end = last - first;
  while (start < end && isTrimmed(unitAt(text, start))) start++;
  if (start === end || unitAt(text, start) === Char.Hash) return false;
  while (isTrimmed(unitAt(text, end - 1))) end--;
  v128.store(entry, i32x4(first + start, first + end, line, classifyName(text + (usize(start) << 1), end - start)));
  return true;
}

/** After listDecode: puts { start, end, line, verdict } in the output, where a name's verdict is 0. Returns the count, or -1. */
export function listParse(bytes: usize, length: i32, maxEntries: i32): i32 {
  const entries = reserveOutput(u64(min(length >> 1, maxEntries) + 1) * ENTRY_SIZE);
  store<u8>(bytes + length, Char.LineFeed);
  let count = 0;
  let start = 0;
  let line = 1;
  let isPlain = true;
  let lastSeparators: u64 = u64.MAX_VALUE;
  for (let base = 0; base <= length; base += 64) {
    readBlock(bytes + base);
    // A dot or a line end straight after another leaves a part of a name, or a line, empty.
    const separators = dots | ends;
    let odd = ~(plain | separators) | (separators & ((separators << 1) | (lastSeparators >>> 63)));
    lastSeparators = separators;
    for (let left = ends; left !== 0 && start <= length; left &= left - 1) {
      const end = base + i32(ctz(left));
      const upToEnd = left ^ (left - 1);
      const entry = entries + count * ENTRY_SIZE;
      if (isPlain && (odd & upToEnd) === 0) {
        store<i32>(entry, start);
        store<i32>(entry, end, 4);
        store<u64>(entry, u32(line), 8);
        count++;
      } else if (end > start) {
        if (judgeLine(bytes, start, end, line, entry)) count++;
      } else if (end > 0 && load<u16>(bytes + end - 1) === CRLF) line--;
      if (count > maxEntries) return -1;
      odd &= ~upToEnd;
      isPlain = true;
      start = end + 1;
      line++;
    }
    isPlain = isPlain && odd === 0;
  }
  return count;
}

/** After listParse in a class table's instance: puts the id of each name's class, or -1, in the entries' place. */
export function listResolve(bytes: usize, count: i32): void {
  for (let index = 0; index < count; index++) {
    const entry = output() + index * ENTRY_SIZE;
    const start = load<i32>(entry);
    const end = load<i32>(entry, 4);
    const isName = load<i32>(entry, 12) === 0;
    store<i32>(output() + (index << 2), isName ? classFind(textOf(bytes, start, end), end - start) : -1);
  }
}
