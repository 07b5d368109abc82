// Loads, links and initializes DEX classes. Each call puts the ids of the classes that it has changed in the output.
import { Char, unitAt } from './characters';
import { classCount, classDex, classSetState, classState, findKey, State } from './class-table';
import { Access, DexClass, MethodName } from './dex-class';
import { KEY_BYTES, keySize, keyValue, sameBytes, setKeyValue } from './key-table';
import { reserveOutput } from './scratch';

// src/core/link-errors.ts words these, in the same order.
enum LinkFault {
  None,
  ExtendsItself,
  Circular,
  NotFound,
  SuperclassInaccessible,
  InterfaceInaccessible,
  ObjectHasSuperclass,
  NoSuperclass,
  InterfaceSuperclass,
  SuperclassFinal,
  SuperclassInterface,
  NotInterface,
  OverridesFinal,
}

const FILTER_BYTES = 1 << 14;
const OBJECT = memory.data<u16>([106, 97, 118, 97, 46, 108, 97, 110, 103, 46, 79, 98, 106, 101, 99, 116]);

// A bit for each final method of a loaded class. Few other methods hit one, and only those are looked up.
const finalFilter = memory.data(FILTER_BYTES);

let changed: usize = 0;
let changedCount = 0;
let passesAbsent = false;

/** From now on a supertype that no file defines is taken to be there, and to suit. */
export function classPassAbsent(): void {
  passesAbsent = true;
}

function beginChanges(): void {
  changed = reserveOutput(u64(classCount()) << 2);
  changedCount = 0;
}

function change(id: i32, state: State): void {
  classSetState(id, u8(state));
  store<i32>(changed + (changedCount++ << 2), id);
}

function dexOf(id: i32): DexClass {
  return changetype<DexClass>(classDex(id));
}

/** The id of the DEX class that a supertype's key names, or -1. */
function resolve(key: usize): i32 {
  if (keyValue(key) === 0) {
    const id = findKey(key);
    if (id < 0 || classDex(id) === 0) return -1;
    setKeyValue(key, id + 1);
  }
  return keyValue(key) - 1;
}

function isObject(key: usize): bool {
  return keySize(key) === 32 && sameBytes(key + KEY_BYTES, OBJECT, 32);
}

function packageLength(key: usize): u32 {
  let length = keySize(key) >> 1;
  while (length > 0 && unitAt(key + KEY_BYTES, length - 1) !== Char.Dot) length--;
  return length;
}

function isSamePackage(first: DexClass, second: DexClass): bool {
  const length = packageLength(first.name);
  return (
    length === packageLength(second.name) && sameBytes(first.name + KEY_BYTES, second.name + KEY_BYTES, length << 1)
  );
}

function refuse(dex: DexClass, fault: LinkFault, subject: usize): bool {
  dex.fault = fault;
  dex.faultSubject = subject;
  return false;
}

function filterByte(hash: u64): usize {
  return finalFilter + usize(hash >>> 50);
}

function filterBit(hash: u64): u8 {
  return u8(i32(1) << (i32(hash >>> 47) & 7));
}

function checkFinalMethods(dex: DexClass): bool {
  for (let index: u32 = 0; index < dex.virtualCount; index++) {
    const hash = load<u64>(dex.virtuals + (index << 3));
    if (!(load<u8>(filterByte(hash)) & filterBit(hash))) continue;
    for (let next = dex.nextWithFinals; next; ) {
      const owner = changetype<DexClass>(next);
      next = owner.nextWithFinals;
      for (let at = owner.firstFinal; at !== 0; at = changetype<MethodName>(at).next) {
        const method = changetype<MethodName>(at);
        if (method.hash !== hash) continue;
        if (!(method.flags & (Access.Public | Access.Protected)) && !isSamePackage(dex, owner)) continue;
        method.owner = owner.name;
        return refuse(dex, LinkFault.OverridesFinal, at);
      }
    }
  }
  for (let at = dex.firstFinal; at !== 0; at = changetype<MethodName>(at).next) {
    const hash = changetype<MethodName>(at).hash;
    store<u8>(filterByte(hash), load<u8>(filterByte(hash)) | filterBit(hash));
  }
  return true;
}

/** The checks that follow once all the supertypes are loaded. */
function link(dex: DexClass): bool {
  const superKey = dex.supertype(0);
  if (isObject(dex.name) && superKey !== 0) return refuse(dex, LinkFault.ObjectHasSuperclass, 0);
  if (superKey === 0 && !isObject(dex.name)) return refuse(dex, LinkFault.NoSuperclass, 0);
  if (superKey !== 0 && resolve(superKey) >= 0) {
    const superclass = dexOf(resolve(superKey));
    if (dex.has(Access.Interface) && !isObject(superKey)) return refuse(dex, LinkFault.InterfaceSuperclass, 0);
    if (superclass.has(Access.Final)) return refuse(dex, LinkFault.SuperclassFinal, superKey);
    if (superclass.has(Access.Interface)) return refuse(dex, LinkFault.SuperclassInterface, superKey);
    dex.nextWithFinals = superclass.firstFinal !== 0 ? superclass : superclass.nextWithFinals;
  }
  for (let index = 1; index < dex.supertypeCount; index++) {
    const key = dex.supertype(index);
    if (resolve(key) >= 0 && !dexOf(resolve(key)).has(Access.Interface))
      return refuse(dex, LinkFault.NotInterface, key);
  }
  return dex.has(Access.Interface) || checkFinalMethods(dex);
}

function enter(id: i32, caller: i32, state: State): i32 {
  const dex = dexOf(id);
  dex.caller = caller;
  dex.nextSupertype = dex.supertype(0) === 0 ? 1 : 0;
  classSetState(id, u8(state));
  return id;
}

/** Goes through the supertypes that are loaded. Returns one that has to be loaded first, or -1 when done or failed. */
function advance(id: i32, dex: DexClass): i32 {
  dex.faultClass = id;
  for (; dex.nextSupertype < dex.supertypeCount && dex.fault === LinkFault.None; dex.nextSupertype++) {
    const isSuperclass = dex.nextSupertype === 0;
    const key = dex.supertype(dex.nextSupertype);
    const superId = resolve(key);
    if (superId < 0) {
      if (passesAbsent) continue;
      refuse(dex, LinkFault.NotFound, key);
      break;
    }
    const state = classState(superId);
    const supertype = dexOf(superId);
    if (state === State.Indexed) return superId;
    if (state === State.Loading) {
      refuse(dex, superId === id && isSuperclass ? LinkFault.ExtendsItself : LinkFault.Circular, key);
    } else if (state === State.Error) {
      refuse(dex, supertype.fault, supertype.faultSubject);
      dex.faultClass = supertype.faultClass;
    } else if (!supertype.has(Access.Public) && !isSamePackage(dex, supertype)) {
      refuse(dex, isSuperclass ? LinkFault.SuperclassInaccessible : LinkFault.InterfaceInaccessible, key);
    }
  }
  return -1;
}

function loadClass(first: i32): void {
  if (classState(first) !== State.Indexed) return;
  for (let id = enter(first, -1, State.Loading); id >= 0; ) {
    const dex = dexOf(id);
    const needed = advance(id, dex);
    if (needed >= 0) {
      id = enter(needed, id, State.Loading);
      continue;
    }
    if (dex.fault === LinkFault.None && link(dex)) change(id, State.Resolved);
    else classSetState(id, u8(State.Error));
    id = dex.caller;
  }
}

/** Loads the classes from `first` up to `end`. Returns how many that has loaded; supertypes come first. */
export function classLoad(first: i32, end: i32): i32 {
  beginChanges();
  for (let id = first; id < end; id++) loadClass(id);
  return changedCount;
}

/** For a loaded class. Returns how many classes that initializes; they are in the order of their initializers. */
export function classInitialize(first: i32): i32 {
  beginChanges();
  if (classDex(first) === 0 || classState(first) !== State.Resolved) return 0;
  if (dexOf(first).has(Access.Interface)) {
    change(first, State.Initialized);
    return changedCount;
  }
  for (let id = enter(first, -1, State.Resolved); id >= 0; ) {
    const dex = dexOf(id);
    if (dex.nextSupertype < dex.supertypeCount) {
      const superId = resolve(dex.supertype(dex.nextSupertype++));
      if (superId < 0) continue;
      const supertype = dexOf(superId);
      const state = classState(superId);
      if (supertype.has(Access.Interface) ? !supertype.isPassed : state === State.Resolved)
        id = enter(superId, id, state);
      continue;
    }
    dex.isPassed = true;
    const isNeeded = !dex.has(Access.Interface) || dex.declaresDefaultMethod;
    if (isNeeded && classState(id) === State.Resolved) change(id, State.Initialized);
    id = dex.caller;
  }
  return changedCount;
}
