// Turns a file's bytes into UTF-16. What cannot be decoded becomes U+FFFD, which only spoils its own line.
import { allocate } from './arena';
import { inRange, unitAt } from './characters';

const REPLACEMENT = 0xfffd;
const SAMPLE_UNITS = 0x8000;

let text: usize = 0;
let wide: usize = 0;
let wideCapacity = 0;

/** Room for decoded text, which is good until the next call. */
function reserveText(units: i32): usize {
  if (units + 16 > wideCapacity) {
    wideCapacity = max(units + 16, wideCapacity << 1);
    wide = allocate(u64(wideCapacity) << 1);
  }
  return wide;
}

/** Lets go of that room, so that the pages it is on can be frozen. */
export function abandonText(): void {
  wideCapacity = 0;
}

/** ASCII as UTF-16. */
export function widen(bytes: usize, size: i32): usize {
  const to = reserveText(size);
  for (let done = 0; done < size; done += 8) v128.store(to + (done << 1), v128.load8x8_u(bytes + done));
  return to;
}

function isPlainAscii(bytes: usize, size: i32): bool {
  let least = i8x16.splat(1);
  let done = 0;
  for (; done + 32 <= size; done += 32) {
    least = i8x16.min_s(least, i8x16.min_s(v128.load(bytes + done), v128.load(bytes + done, 16)));
  }
  for (; done < size; done++) if (load<i8>(bytes + done) <= 0) return false;
  return i8x16.all_true(i8x16.gt_s(least, i8x16.splat(0)));
}

/** How many units are ASCII in this byte order, or 0 if too few are for the file to be UTF-16. */
function utf16Evidence(bytes: usize, size: i32, bigEndian: bool): i32 {
  const units = min(size >> 1, SAMPLE_UNITS);
  let ascii = 0;
  let lineBreaks = 0;
  for (let index = 0; index < units; index++) {
    const stored = load<u16>(bytes + (index << 1));
    const unit: i32 = bigEndian ? bswap<u16>(stored) : stored;
    if (index === 0 && unit === 0xfeff) return i32.MAX_VALUE;
    if (inRange(unit, 1, 0x7f)) ascii++;
    if (unit === 0x0a || unit === 0x0d) lineBreaks++;
  }
  // The second test admits lists with long non-Latin comments, but not UTF-8 with a stray NUL.
  return ascii * 2 > units || (lineBreaks > 0 && ascii > 2 && ascii * 16 > units) ? ascii : 0;
}

function decodeUtf16(bytes: usize, size: i32, bigEndian: bool): i32 {
  text = reserveText(size >> 1);
  for (let done = 0; done < size; done += 16) {
    const units = v128.load(bytes + done);
    v128.store(text + done, bigEndian ? v128.or(i16x8.shl(units, 8), i16x8.shr_u(units, 8)) : units);
  }
  if (size & 1) store<u16>(text + size - 1, REPLACEMENT);
  return (size + 1) >> 1;
}

/** The code point of the `width` bytes at `at`, or -1 if they are not its shortest form. */
function decodeSequence(at: usize, width: i32): i32 {
  let point = i32(load<u8>(at)) & (0x7f >> width);
  for (let index = 1; index < width; index++) {
    const byte: i32 = load<u8>(at + index);
    if ((byte & 0xc0) !== 0x80) return -1;
    point = (point << 6) | (byte & 0x3f);
  }
  const least = width === 2 ? 0x80 : width === 3 ? 0x800 : 0x10000;
  return inRange(point, least, 0x10ffff) && !inRange(point, 0xd800, 0xdfff) ? point : -1;
}

function decodeUtf8(bytes: usize, size: i32): i32 {
  text = reserveText(size);
  let to = text;
  let done = 0;
  while (done < size) {
    const block = v128.load(bytes + done);
    v128.store(to, i16x8.extend_low_i8x16_u(block));
    v128.store(to, i16x8.extend_high_i8x16_u(block), 16);
    const ascii = min(ctz(i8x16.bitmask(block) | 0x10000), size - done);
    done += ascii;
    to += ascii << 1;
    if (ascii === 16 || done === size) continue;

    const width = clz(~(i32(load<u8>(bytes + done)) << 24));
    const point = inRange(width, 2, 4) && done + width <= size ? decodeSequence(bytes + done, width) : -1;
    done += point < 0 ? 1 : width;
    if (point > 0xffff) {
      store<u16>(to, 0xd800 + ((point - 0x10000) >> 10));
      to += 2;
    }
    store<u16>(to, point < 0 ? REPLACEMENT : point > 0xffff ? 0xdc00 + (point & 0x3ff) : point);
    to += 2;
  }
  return i32((to - text) >> 1);
}

/**
 * Returns the length of the text, and leaves one byte for each of its units in place of the file's.
 * A byte-order mark stays in it, and is trimmed like a space.
 */
export function listDecode(bytes: usize, size: i32): i32 {
  text = 0;
  if (isPlainAscii(bytes, size)) return size;
  const little = utf16Evidence(bytes, size, false);
  const big = utf16Evidence(bytes, size, true);
  const length = little > 0 || big > 0 ? decodeUtf16(bytes, size, big > little) : decodeUtf8(bytes, size);
  for (let index = 0; index < length; index++) store<u8>(bytes + index, min(unitAt(text, index), 0x80));
  return length;
}

/** The text in UTF-16, or 0 if the file is plain ASCII. */
export function listText(): usize {
  return text;
}
