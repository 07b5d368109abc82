// Maps a descriptor to its position in the pollfd array: linear probing over { fd + 1, position } pairs.
import { allocate } from './arena';

let slots: usize = 0;
let mask: u32 = 0;

function home(key: u32): u32 {
  return (key * 0x9e3779b1) >>> clz(mask);
}

function keyAt(slot: u32): u32 {
  return load<u32>(slots + (slot << 3));
}

function probe(fd: i32): u32 {
  const key = u32(fd) + 1;
  let slot = home(key);
  while (keyAt(slot) !== 0 && keyAt(slot) !== key) slot = (slot + 1) & mask;
  return slot;
}

/** Starts an empty index that stays at most half full with `capacity` descriptors, a power of two. */
export function createIndex(capacity: u32): void {
  slots = allocate(u64(capacity) << 4);
  mask = (capacity << 1) - 1;
}

export function positionOf(fd: i32): i32 {
  if (slots === 0) return -1;
  const slot = probe(fd);
  return keyAt(slot) === 0 ? -1 : load<i32>(slots + (slot << 3), 4);
}

export function setPosition(fd: i32, position: i32): void {
  const at = slots + (probe(fd) << 3);
  store<u32>(at, u32(fd) + 1);
  store<i32>(at, position, 4);
}

/** Closes the gap instead of marking it, so that churn never lengthens a probe. */
export function forget(fd: i32): void {
  let gap = probe(fd);
  for (let slot = (gap + 1) & mask; keyAt(slot) !== 0; slot = (slot + 1) & mask) {
    if (((slot - home(keyAt(slot))) & mask) < ((slot - gap) & mask)) continue;
    store<u64>(slots + (gap << 3), load<u64>(slots + (slot << 3)));
    gap = slot;
  }
  store<u64>(slots + (gap << 3), 0);
}
