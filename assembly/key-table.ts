// Numbers byte strings in order of arrival. One vector compare tests the tags of a group of 16 slots.
import { allocate } from './arena';

const GROUP: u32 = 16;
// A key is stored as { u32 hash, u32 size, u32 value, bytes }.
const SIZE = 4;
const VALUE = 8;
export const KEY_BYTES = 12;

export function hashBytes64(at: usize, size: u32): u64 {
  const multiplier = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;
  let hash = u64(size);
  let left = size;
  for (; left >= 8; left -= 8) hash = rotl<u64>((hash ^ load<u64>(at + size - left)) * multiplier, 29);
  const tail = load<u64>(at + size - left) & ((u64(1) << (u64(left) << 3)) - 1);
  hash = (hash ^ tail) * multiplier;
  return (hash ^ (hash >>> 32)) * multiplier;
}

export function hashBytes(at: usize, size: u32): u32 {
  return u32(hashBytes64(at, size) >>> 32);
}

/** Completes a key whose bytes have been written in place. */
export function sealKey(key: usize, size: u32): usize {
  store<u32>(key, hashBytes(key + KEY_BYTES, size));
  store<u32>(key, size, SIZE);
  return key;
}

export function keyHash(key: usize): u32 {
  return load<u32>(key);
}

export function keySize(key: usize): u32 {
  return load<u32>(key, SIZE);
}

export function setKeySize(key: usize, size: u32): void {
  store<u32>(key, size, SIZE);
}

/** For keys that lie in a row. */
export function nextKey(key: usize): usize {
  return (key + KEY_BYTES + keySize(key) + 3) & ~3;
}

export function keyValue(key: usize): u32 {
  return load<u32>(key, VALUE);
}

export function setKeyValue(key: usize, value: u32): void {
  store<u32>(key, value, VALUE);
}

export function sameBytes(a: usize, b: usize, size: u32): bool {
  for (let done: u32 = 0; done < size; done += 16) {
    const different = i8x16.bitmask(i8x16.ne(v128.load(a + done), v128.load(b + done)));
    if (different !== 0) return done + ctz(different) >= size;
  }
  return true;
}

// The top bit tells a tag from an empty slot.
function tagOf(hash: u32): i8 {
  return i8((hash >>> 25) | 0x80);
}

@unmanaged
export class KeyTable {
  count: i32;
  private capacity: u32;
  private tags: usize;
  private slots: usize;
  private keys: usize;

  static create(): KeyTable {
    return changetype<KeyTable>(allocate(offsetof<KeyTable>()));
  }

  find(at: usize, size: u32, hash: u32): i32 {
    if (this.count === 0) return -1;
    const wanted = i8x16.splat(tagOf(hash));
    let group = this.wrap(hash * GROUP);
    let full = true;
    while (full) {
      const tags = v128.load(this.tags + group);
      for (let matches = i8x16.bitmask(i8x16.eq(tags, wanted)); matches !== 0; matches &= matches - 1) {
        const index = load<i32>(this.slots + ((group + ctz(matches)) << 2));
        if (this.sizeOf(index) === size && sameBytes(this.bytesOf(index), at, size)) return index;
      }
      full = i8x16.all_true(tags);
      group = this.wrap(group + GROUP);
    }
    return -1;
  }

  /** Copies in a key that find() did not find. */
  add(at: usize, size: u32, hash: u32, value: u32): i32 {
    const key = allocate(u64(size) + KEY_BYTES);
    store<u32>(key, hash);
    store<u32>(key, size, SIZE);
    setKeyValue(key, value);
    memory.copy(key + KEY_BYTES, at, size);
    return this.adopt(key);
  }

  /** The same for a key that stays where it is. */
  adopt(key: usize): i32 {
    if (u32(this.count) === this.capacity - (this.capacity >> 2)) this.reserve(1);
    store<usize>(this.keys + (this.count << 2), key);
    this.place(this.count);
    return this.count++;
  }

  bytesOf(index: i32): usize {
    return this.key(index) + KEY_BYTES;
  }

  sizeOf(index: i32): u32 {
    return keySize(this.key(index));
  }

  getValue(index: i32): u32 {
    return keyValue(this.key(index));
  }

  setValue(index: i32, value: u32): void {
    setKeyValue(this.key(index), value);
  }

  private key(index: i32): usize {
    return load<usize>(this.keys + (index << 2));
  }

  private wrap(slot: u32): u32 {
    return slot & (this.capacity - 1);
  }

  private place(index: i32): void {
    const hash = keyHash(this.key(index));
    let group = this.wrap(hash * GROUP);
    while (i8x16.all_true(v128.load(this.tags + group))) group = this.wrap(group + GROUP);
    const slot = group + ctz(~i8x16.bitmask(v128.load(this.tags + group)));
    store<i8>(this.tags + slot, tagOf(hash));
    store<i32>(this.slots + (slot << 2), index);
  }

  /** Makes room for that many more keys in one step. */
  reserve(more: u32): void {
    let capacity = max(this.capacity, GROUP);
    while (capacity - (capacity >> 2) < u32(this.count) + more) capacity <<= 1;
    if (capacity === this.capacity) return;
    // A tag and a slot for each place, and key addresses for the three quarters that can fill.
    const block = allocate(u64(capacity) << 3);
    memory.copy(block + capacity * 5, this.keys, this.count << 2);
    this.capacity = capacity;
    this.tags = block;
    this.slots = block + capacity;
    this.keys = block + capacity * 5;
    for (let index = 0; index < this.count; index++) this.place(index);
  }
}
