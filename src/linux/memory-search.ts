// For variables that Node and libuv keep to themselves, and that show only by their value.
import { viewMemory } from './ffi';
import { contains, readableMappings } from './memory';

/** The writable memory within `reach` bytes of an address, as far as it has no gap. Its start is aligned. */
export function viewAround(address: number, reach: number): Buffer {
  const mappings = readableMappings().filter(({ access }) => access === 'rw-p');
  let first = mappings.findIndex((mapping) => contains(mapping, address, 1));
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
