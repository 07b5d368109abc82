// Writes the natives of DEX classes as keys of the JNI table, which the host copies there in one block.
import { DexClass, MethodName } from './dex-class';
import { CLASS_NUMBER, narrow, narrowRoom } from './jni-key';
import { KEY_BYTES, keySize, nextKey, setKeySize, setKeyValue } from './key-table';
import { reserveInput } from './scratch';

// The classes whose natives have not been taken yet, the latest first.
let waiting: DexClass | null = null;
let waitingNatives = 0;
let room: u64 = 0;

export function noteNatives(owner: DexClass): void {
  owner.earlierWithNatives = waiting;
  waiting = owner;
  waitingNatives += owner.natives;
  room += KEY_BYTES + narrowRoom(keySize(owner.name) >> 1);
  for (let at = owner.firstNative; at !== 0; at = changetype<MethodName>(at).next) {
    room += KEY_BYTES + CLASS_NUMBER + narrowRoom(changetype<MethodName>(at).length);
  }
}

function writeKey(key: usize, skipped: u32, text: usize, length: i32): usize {
  setKeySize(key, u32(narrow(text, length, key + KEY_BYTES + skipped) - key - KEY_BYTES));
  return nextKey(key);
}

/**
 * Writes the number of natives, then each class's key with its number of natives as the value, and theirs after it.
 * They go over the DEX file in the input, whose pages are in memory already. Returns the size.
 */
export function classTakeNatives(): u32 {
  const start = reserveInput(u32(min<u64>(room + 4, i32.MAX_VALUE)));
  store<i32>(start, waitingNatives);
  let key = start + 4;
  while (waiting) {
    const owner = changetype<DexClass>(waiting);
    setKeyValue(key, owner.natives);
    key = writeKey(key, 0, owner.name + KEY_BYTES, keySize(owner.name) >> 1);
    for (let at = owner.firstNative; at !== 0; at = changetype<MethodName>(at).next) {
      key = writeKey(key, CLASS_NUMBER, at + offsetof<MethodName>(), changetype<MethodName>(at).length);
    }
    waiting = owner.earlierWithNatives;
  }
  waitingNatives = 0;
  room = 0;
  return u32(key - start);
}
