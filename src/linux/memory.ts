// The process's own memory, in which the variables that Node and libuv keep to themselves show only by their value.
import { readFileSync } from 'node:fs';
import { viewMemory } from './ffi';

interface Mapping {
  start: number;
  end: number;
  /** Such as `r-xp`. */
  access: string;
}

const MAPPING = /^([\da-f]+)-([\da-f]+) (r...)/gm;
const DEVICE_MAPPING = /^([\da-f]+)-([\da-f]+) (....)(?:(?!VmFlags).*\n)*VmFlags:.* (?:io|pf|de|mm) /gm;

function toMapping([, start = '', end = '', access = '']: RegExpMatchArray): Mapping {
  return { start: Number.parseInt(start, 16), end: Number.parseInt(end, 16), access };
}

export function readableMappings(): Mapping[] {
  return [...readFileSync('/proc/self/maps', 'latin1').matchAll(MAPPING)].map(toMapping);
}

/** Mappings that the kernel manages itself, such as [vvar] and io_uring's rings. madvise stops at them. */
export function deviceMappings(): Mapping[] {
  return [...readFileSync('/proc/self/smaps', 'latin1').matchAll(DEVICE_MAPPING)].map(toMapping);
}

export function writableMappings(): Mapping[] {
  return readableMappings().filter(({ access }) => access === 'rw-p');
}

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
