// Turns a file's bytes into UTF-16. What cannot be decoded becomes U+FFFD, which only spoils its own line.
import { allocate } from './arena';
import { inRange } from './characters';

const REPLACEMENT = 0xfffd;
const SAMPLE_UNITS = 0x8000;

let text: usize = 0;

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
  text = allocate(size + 16);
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
  text = allocate(u64(size) * 2 + 32);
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

/** Returns the length of the text. A byte-order mark stays in it, and is trimmed like a space. */
export function listDecode(bytes: usize, size: i32): i32 {
  const little = utf16Evidence(bytes, size, false);
  const big = utf16Evidence(bytes, size, true);
  return little > 0 || big > 0 ? decodeUtf16(bytes, size, big > little) : decodeUtf8(bytes, size);
}

export function listText(): usize {
  return text;
}
