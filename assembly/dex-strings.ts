// The strings of a DEX file, from MUTF-8 to UTF-16.
import { Char, inRange, isNameUnit, plainNameBytes, unitAt } from './characters';
import { cursor, Fault, fail, item, measureString, readUleb, seek, span, Table } from './dex-reader';

/** Of the string that was opened last. */
export let byteCount: u32 = 0;
let unitCount: u32 = 0;

/** Returns the address of its bytes. It moves the reader's cursor. */
export function openString(index: u32): usize {
  seek(load<u32>(inline.always(item(Table.Strings, index))));
  unitCount = readUleb();
  byteCount = measureString();
  return inline.always(span(cursor, byteCount));
}

export function openDescriptor(type: u32): usize {
  return openString(load<u32>(item(Table.Types, type)));
}

function continuation(at: usize): i32 {
  const byte: i32 = load<u8>(at);
  if ((byte & 0xc0) !== 0x80) fail(Fault.ContinuationByte, byte);
  return byte & 0x3f;
}

/** Decodes the open string, for which `to` needs two bytes for each of its own. Returns where the text ends. */
export function decodeString(bytes: usize, to: usize): usize {
  let end = to;
  // The closing zero is no continuation, so no sequence is followed past it.
  for (let at = bytes; at < bytes + byteCount; end += 2) {
    let unit: i32 = load<u8>(at++);
    if (inRange(unit, 0xc0, 0xdf)) {
      unit = ((unit & 0x1f) << 6) | continuation(at++);
      if (inRange(unit, 1, 0x7f)) fail(Fault.Overlong, unit);
    } else if (inRange(unit, 0xe0, 0xef)) {
      unit = ((unit & 0x0f) << 12) | (continuation(at++) << 6);
      unit |= continuation(at++);
      if (unit < 0x800) fail(Fault.Overlong, unit);
    } else if (unit >= 0x80) fail(Fault.StartByte, unit);
    store<u16>(end, unit);
  }
  const decoded = u32(end - to) >> 1;
  if (decoded !== unitCount) fail(decoded < unitCount ? Fault.StringShorter : Fault.StringLonger, unitCount);
  return end;
}

/** Turns `La/B;` into `a.B` if it is all plain ASCII. It writes up to 32 bytes past the name. */
function widenPlainName(bytes: usize, to: usize): bool {
  const length = byteCount - 2;
  let afterSlash = 1;
  let index: u32 = 0;
  let stop = 16;
  while (stop === 16) {
    const block = v128.load(bytes + index, 1);
    const isSlash = i8x16.eq(block, i8x16.splat(0x2f));
    const slashes = i8x16.bitmask(isSlash);
    const partStarts = (slashes << 1) | afterSlash;
    // A dot comes just before a slash in ASCII.
    const dotted = i8x16.add(block, isSlash);
    v128.store(to + (index << 1), i16x8.extend_low_i8x16_u(dotted));
    v128.store(to + (index << 1), i16x8.extend_high_i8x16_u(dotted), 16);
    stop = ctz(~(plainNameBytes(bytes + index + 1) | (slashes & ~partStarts)));
    afterSlash = (partStarts >> stop) & 1;
    index += stop;
  }
  return index === length && afterSlash === 0 && unitCount === byteCount;
}

/** Writes the open descriptor as a dotted class name and returns its length, or -1 if it is no class's. */
export function decodeClassName(bytes: usize, to: usize, allowsSpaces: bool): i32 {
  if (byteCount < 3 || load<u8>(bytes) !== Char.L || load<u8>(bytes + byteCount - 1) !== Char.Semicolon) return -1;
  if (widenPlainName(bytes, to)) return byteCount - 2;
  const length = (i32(decodeString(bytes, to) - to) >> 1) - 2;
  let isPartEmpty = true;
  for (let index = 0; index < length; index++) {
    const unit = unitAt(to, index + 1);
    const isSlash = unit === Char.Slash;
    if (isSlash ? isPartEmpty : !(isNameUnit(unit) || unit >= 0xa0 || (unit === 0x20 && allowsSpaces))) return -1;
    isPartEmpty = isSlash;
    store<u16>(to + (index << 1), isSlash ? Char.Dot : unit);
  }
  return isPartEmpty ? -1 : length;
}
