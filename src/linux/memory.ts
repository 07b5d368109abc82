// The process's own memory, in which the variables that Node and libuv keep to themselves show only by their value.
import { readFileSync } from 'node:fs';
import { viewMemory } from './ffi';
import { libc } from './libc';

interface Mapping {
  start: number;
  end: number;
  /** Such as `r-xp`. */
  access: string;
}

/** 4, 16 or 64 kB on arm64. */
export const pageBytes = (): number => libc.getpagesize();

const MAPPING = /^([\da-f]+)-([\da-f]+) (r...)/gm;
const DEVICE_MAPPING = /^([\da-f]+)-([\da-f]+) (....)(?:(?!VmFlags).*\n)*VmFlags:.* (?:io|pf|de|mm) /gm;

function listMappings(file: string, pattern: RegExp): Mapping[] {
  const found = [...readFileSync(`/proc/self/${file}`, 'latin1').matchAll(pattern)];
  return found.map(([, start, end, access = '']) => ({ start: Number(`0x${start}`), end: Number(`0x${end}`), access }));
}

export const readableMappings = (): Mapping[] => listMappings('maps', MAPPING);
export const writableMappings = (): Mapping[] => readableMappings().filter(({ access }) => access === 'rw-p');
/** Mappings that the kernel manages itself, such as [vvar] and io_uring's rings. madvise stops at them. */
export const deviceMappings = (): Mapping[] => listMappings('smaps', DEVICE_MAPPING);

export function findMapping(address: number, length: number, mappings = readableMappings()): Mapping | undefined {
  return mappings.find(({ start, end }) => address >= start && address + length <= end);
}

/** The addresses of the first `count` words of an object. */
export function wordsOf(address: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => address + 8 * index);
}

/** The writable memory within `reach` bytes of an address, as far as it has no gap. Its start is aligned. */
export function viewAround(address: number, reach: number): Buffer {
  const mappings = writableMappings();
  let first = mappings.findIndex(({ start, end }) => address >= start && address < end);
  let last = first;
  while (first > 0 && mappings[first - 1]?.end === mappings[first]?.start) first--;
  while (last >= 0 && mappings[last + 1]?.start === mappings[last]?.end) last++;
  const start = Math.max(mappings[first]?.start ?? address, address - reach - (address % 8));
  return viewMemory(start, Math.min(mappings[last]?.end ?? address, address + reach) - start);
}

/** Each aligned offset at which `memory` holds the bytes of `value`. */
export function offsetsOf(memory: Buffer, value: ArrayBufferView): number[] {
  const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  const offsets: number[] = [];
  for (let at = memory.indexOf(bytes); at >= 0; at = memory.indexOf(bytes, at + 1)) {
    if (at % Math.min(8, bytes.length) === 0) offsets.push(at);
  }
  return offsets;
}
