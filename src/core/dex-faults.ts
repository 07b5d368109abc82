// What is wrong with a DEX file, in ART's words where it has some.

/** A file on the class path that cannot be read as one. The message follows its name and a colon. */
export class DexError extends Error {
  override name = 'DexError';
}

const TABLES = ['string_ids', 'type_ids', 'proto_ids', 'field_ids', 'method_ids', 'class_defs'];
const MAX_QUOTED_BYTES = 200;

const hex = (value: number, width = 0): string => value.toString(16).padStart(width, '0');

// In the order of Fault in assembly/dex-reader.ts. For a fault about a descriptor, the numbers say where it is.
const FAULTS: ((first: number, second: number, descriptor: () => string) => string)[] = [
  (size) => `Invalid or truncated dex file: ${size} bytes do not hold a header`,
  (actual, stored) =>
    `Bad file size (${actual}, expected ${stored})${actual < stored ? ': the file is truncated' : ''}`,
  (size, expected) => `Bad header size: ${size} expected ${expected}`,
  (tag) => `Unexpected endian_tag: ${hex(tag)}`,
  (computed, stored) => `Bad checksum (${hex(computed, 8)}, expected ${hex(stored, 8)})`,
  (size, offset) => `Dex container is too small: size=${size} header_offset=${offset}`,
  (size, room) => `Header file_size(${size}) is past multi-dex size(${room}), or shorter than a header`,
  (table, count) => `the ${count} ${TABLES[table]} do not fit in the file, or are too many`,
  (table, index) => `Bad index ${index} into ${TABLES[table]}`,
  (offset, size) => `the item at offset 0x${hex(offset)} reaches past the end of the file, 0x${hex(size)}`,
  (offset) => `the number at offset 0x${hex(offset)} has more than 5 bytes`,
  () => 'its items overlap so much that reading them would take far longer than its size allows',
  (byte) => `Illegal start byte ${hex(byte)} in string data`,
  (byte) => `Illegal continuation byte ${hex(byte)} in string data`,
  (value) => `Illegal representation for value ${hex(value)} in string data`,
  (size) => `String data shorter than indicated utf16_size ${hex(size)}`,
  (size) => `String longer than indicated size ${hex(size)}`,
  (_at, _size, descriptor) => `Invalid class descriptor: '${descriptor()}'`,
  (_at, _size, descriptor) => `Invalid superclass: '${descriptor()}'`,
  (_at, _size, descriptor) => `Invalid interface: '${descriptor()}'`,
  (_at, _size, descriptor) => `Duplicate interface: '${descriptor()}'`,
  (type) => `Redefinition of class with type idx: '${type}'`,
  (type) => `Class with same type idx as its superclass: '${type}'`,
  (_at, _size, descriptor) =>
    `Invalid class definition ordering: '${descriptor()}' comes after a class that is based on it`,
  (method) => `method ${method} has code though it is abstract or native, or has none though it is neither`,
];

export function describeDexFault(fault: number, first: number, second: number, memory: Uint8Array): DexError {
  const descriptor = (): string =>
    new TextDecoder().decode(memory.slice(first, first + Math.min(second, MAX_QUOTED_BYTES)));
  return new DexError(FAULTS[fault]?.(first, second, descriptor));
}
