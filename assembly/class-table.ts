// A chain of generations, newest first. Only the newest is ever written to.
import { allocate, startNewPage } from './arena';
import { abandonText } from './decode';
import { DexClass } from './dex-class';
import { noteNatives } from './dex-natives';
import { hashBytes, KEY_BYTES, KeyTable, keyHash, keySize, setKeyValue } from './key-table';
import { abandonScratch, reserveInput } from './scratch';

// As in src/core/class-table.ts.
export enum State {
  Resolved,
  Initializing,
  Initialized,
  Error,
  Indexed,
  Loading,
}

const KIND_DEX: u8 = 5;

@unmanaged
class ClassRecord {
  kind: u8;
  state: u8;
  dex: DexClass | null;
}

@unmanaged
class Generation {
  older: Generation | null;
  firstId: i32;
  /** Numbers the names. */
  classes: KeyTable;
  /** A ClassRecord for each. */
  records: usize;
  capacity: i32;
  /** Id to state, for classes of older generations. */
  overlay: KeyTable;
}

// Static data lies below the first generation, so it is free to change.
const idKey = memory.data(16, 8);

let newest = changetype<Generation>(0);

function startGeneration(older: Generation | null, firstId: i32): void {
  startNewPage();
  abandonScratch();
  abandonText();
  const generation = changetype<Generation>(allocate(offsetof<Generation>()));
  generation.older = older;
  generation.firstId = firstId;
  generation.classes = KeyTable.create();
  generation.overlay = KeyTable.create();
  newest = generation;
  reserveInput(0);
}

function generationOf(id: i32): Generation {
  let generation = newest;
  while (id < generation.firstId) generation = changetype<Generation>(generation.older);
  return generation;
}

function recordOf(id: i32): ClassRecord {
  const generation = generationOf(id);
  return changetype<ClassRecord>(generation.records + (id - generation.firstId) * offsetof<ClassRecord>());
}

/** For the name that has just been added. Returns its id. */
function addRecord(index: i32, kind: u8): i32 {
  if (index === newest.capacity) {
    newest.capacity = max(index << 1, 16);
    const records = allocate(u64(newest.capacity) * offsetof<ClassRecord>());
    memory.copy(records, newest.records, index * offsetof<ClassRecord>());
    newest.records = records;
  }
  recordOf(newest.firstId + index).kind = kind;
  return newest.firstId + index;
}

function findHashed(name: usize, size: u32, hash: u32): i32 {
  for (let generation: Generation | null = newest; generation; generation = generation.older) {
    const index = generation.classes.find(name, size, hash);
    if (index >= 0) return generation.firstId + index;
  }
  return -1;
}

function hashId(id: i32): u32 {
  store<i32>(idKey, id);
  return hashBytes(idKey, 4);
}

export function classOpen(): void {
  startGeneration(null, 0);
}

export function classCount(): i32 {
  return newest.firstId + newest.classes.count;
}

export function classFrozenCount(): i32 {
  return newest.firstId;
}

export function classFind(name: usize, length: u32): i32 {
  return findHashed(name, length << 1, hashBytes(name, length << 1));
}

export function classDefine(name: usize, length: u32, kind: u8): i32 {
  const size = length << 1;
  const hash = hashBytes(name, size);
  const known = findHashed(name, size, hash);
  if (known >= 0) return known;
  return addRecord(newest.classes.add(name, size, hash, 0), kind);
}

export function findKey(key: usize): i32 {
  return findHashed(key + KEY_BYTES, keySize(key), keyHash(key));
}

/** The first definition wins. A later one is only noted on it. */
export function defineDexClass(dex: DexClass): void {
  const known = findKey(dex.name);
  if (known >= 0) {
    const first = recordOf(known).dex;
    if (!first) return;
    dex.hidden = first.hidden;
    first.hidden = dex;
    return;
  }
  const id = addRecord(newest.classes.adopt(dex.name), KIND_DEX);
  setKeyValue(dex.name, id + 1);
  recordOf(id).state = u8(State.Indexed);
  recordOf(id).dex = dex;
  if (dex.natives > 0) noteNatives(dex);
}

/** The address of its DexClass, or 0. */
export function classDex(id: i32): usize {
  return changetype<usize>(recordOf(id).dex);
}

export function className(id: i32): usize {
  const generation = generationOf(id);
  return generation.classes.bytesOf(id - generation.firstId);
}

export function classNameLength(id: i32): u32 {
  const generation = generationOf(id);
  return generation.classes.sizeOf(id - generation.firstId) >> 1;
}

export function classKind(id: i32): u32 {
  return recordOf(id).kind;
}

export function classState(id: i32): u32 {
  if (id >= newest.firstId) return recordOf(id).state;
  const hash = hashId(id);
  for (let generation = newest; id < generation.firstId; generation = changetype<Generation>(generation.older)) {
    const index = generation.overlay.find(idKey, 4, hash);
    if (index >= 0) return generation.overlay.getValue(index);
  }
  return recordOf(id).state;
}

export function classSetState(id: i32, state: u8): void {
  if (id >= newest.firstId) {
    recordOf(id).state = state;
    return;
  }
  if (classState(id) === state) return;
  const hash = hashId(id);
  const index = newest.overlay.find(idKey, 4, hash);
  if (index >= 0) newest.overlay.setValue(index, state);
  else newest.overlay.add(idKey, 4, hash, state);
}

export function classFreeze(): void {
  if (newest.classes.count > 0 || newest.overlay.count > 0) startGeneration(newest, classCount());
}
