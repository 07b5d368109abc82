// The one checked way to the bytes of a DEX file. A fault leaves the core at once, as an exception of the host's.

// src/core/dex-faults.ts words these, in the same order.
export enum Fault {
  Truncated,
  FileSize,
  HeaderSize,
  EndianTag,
  Checksum,
  ContainerSize,
  PastContainer,
  BadTable,
  BadIndex,
  OutOfBounds,
  LongNumber,
  Overlap,
  StartByte,
  ContinuationByte,
  Overlong,
  StringShorter,
  StringLonger,
  ClassDescriptor,
  Superclass,
  Interface,
  DuplicateInterface,
  Redefinition,
  OwnSuperclass,
  Ordering,
  Code,
}

/** In the order of their places in the header. */
export enum Table {
  Strings,
  Types,
  Protos,
  Fields,
  Methods,
  ClassDefs,
}

declare function dexFault(fault: Fault, first: u32, second: u32): void;

const TABLES = 0x38;
// Items may share data, so a small file could ask for any amount of work. Real ones use about twice their size.
const WORK_PER_BYTE: i64 = 32;

let base: usize = 0;
let size: u32 = 0;
let header: u32 = 0;
let work: i64 = 0;

/** Where the last number that was read ends. */
export let cursor: u32 = 0;

export function fail(fault: Fault, first: u32 = 0, second: u32 = 0): void {
  dexFault(fault, first, second);
  unreachable();
}

export function openReader(bytes: usize, byteCount: u32, headerOffset: u32): void {
  base = bytes;
  size = byteCount;
  header = headerOffset;
  // The members of a container share one allowance.
  if (headerOffset === 0) work = WORK_PER_BYTE * byteCount;
}

export function spend(amount: u64): void {
  work -= amount;
  if (work < 0) fail(Fault.Overlap);
}

/** The address of `length` bytes at an offset of the file. */
export function span(offset: u32, length: u64): usize {
  if (u64(offset) + length > size) fail(Fault.OutOfBounds, offset, size);
  return base + offset;
}

export function headerField(offset: u32): u32 {
  return load<u32>(span(header + offset, 4));
}

export function countOf(table: Table): u32 {
  return load<u32>(base + header + (table << 3), TABLES);
}

function itemSizeOf(table: Table): u32 {
  return table <= Table.Types ? 4 : table === Table.Protos ? 12 : table === Table.ClassDefs ? 32 : 8;
}

/** Comes before any call of `item`, which relies on it. */
export function checkTables(): void {
  for (let table = Table.Strings; table <= Table.ClassDefs; table++) {
    const count = headerField(TABLES + (table << 3));
    const offset = headerField(TABLES + (table << 3) + 4);
    const isTooLong = (table === Table.Types || table === Table.Protos) && count > 0xffff;
    if (isTooLong || u64(offset) + u64(count) * itemSizeOf(table) > size) fail(Fault.BadTable, table, count);
  }
}

export function item(table: Table, index: u32): usize {
  if (index >= countOf(table)) fail(Fault.BadIndex, table, index);
  return base + load<u32>(base + header + (table << 3), TABLES + 4) + index * itemSizeOf(table);
}

export function seek(offset: u32): void {
  cursor = offset;
}

/** Without a branch on its length, which no processor could predict. */
export function readUleb(): u32 {
  const at = cursor;
  if (at >= size) fail(Fault.OutOfBounds, at, size);
  // The load may pass the end of the file, but not that of the memory.
  const bytes = load<u64>(base + at);
  const lastBytes = ~bytes & ((u64(0x80) << 32) | 0x80808080);
  const next = at + (u32(ctz(lastBytes)) >> 3) + 1;
  if (lastBytes === 0 || next > size) fail(lastBytes === 0 ? Fault.LongNumber : Fault.OutOfBounds, at, size);
  cursor = next;
  const own = bytes & (lastBytes ^ (lastBytes - 1));
  const low = u32(own);
  const pairs = (low & 0x007f007f) | ((low & 0x7f007f00) >>> 1);
  return (pairs & 0x3fff) | ((pairs >>> 16) << 14) | (u32(own >>> 32) << 28);
}

export function readSleb(): i32 {
  const start = cursor;
  const value = readUleb();
  const unused = max(32 - 7 * i32(cursor - start), 0);
  return i32(value << unused) >> unused;
}

/** How many bytes from the cursor come before the next zero. */
export function measureString(): u32 {
  let end = cursor;
  let zeros = 0;
  while (zeros === 0 && end < size) {
    zeros = i8x16.bitmask(i8x16.eq(v128.load(base + end), i8x16.splat(0)));
    end += ctz(zeros | 0x10000);
  }
  if (end >= size) fail(Fault.OutOfBounds, cursor, size);
  inline.always(spend(end - cursor));
  return end - cursor;
}
