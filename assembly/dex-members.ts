// Reads a class's class_data: sizes, natives, and what the check for overridden final methods needs.
import { allocate } from './arena';
import { Char } from './characters';
import { Access, DexClass, MethodName } from './dex-class';
import { cursor, Fault, fail, item, readSleb, readUleb, seek, span, spend, Table } from './dex-reader';
import { byteCount, decodeString, openDescriptor, openString } from './dex-strings';
import { hashBytes64 } from './key-table';

const STATIC_INITIALIZER = Access.Static | Access.Constructor;

let typeHashes: usize = 0;
let protoHashes: usize = 0;

/** `caches` is zeroed room for a 64-bit hash of each type and each prototype. */
export function beginMembers(caches: usize, typeCount: u32): void {
  typeHashes = caches;
  protoHashes = caches + (typeCount << 3);
}

/** The address of a type_list's items. Its length is the word before them. */
export function openTypeList(offset: u32): usize {
  const count = u64(load<u32>(span(offset, 4)));
  spend(count << 1);
  return span(offset, 4 + (count << 1)) + 4;
}

function mix(hash: u64, more: u64): u64 {
  return (rotl<u64>(hash, 23) ^ more) * ((u64(0xd6e8feb8) << 32) | 0x6659fd93);
}

function hashType(type: u32): u64 {
  item(Table.Types, type);
  const slot = typeHashes + (type << 3);
  if (load<u64>(slot) === 0) store<u64>(slot, hashBytes64(openDescriptor(type), byteCount));
  return load<u64>(slot);
}

function hashProto(index: u32): u64 {
  const proto = inline.always(item(Table.Protos, index));
  const slot = protoHashes + (index << 3);
  let hash = load<u64>(slot);
  if (hash !== 0) return hash;
  hash = hashType(load<u32>(proto, 4));
  if (load<u32>(proto, 8) !== 0) {
    const types = openTypeList(load<u32>(proto, 8));
    for (let at: u32 = 0; at < load<u32>(types - 4); at++) hash = mix(hash, hashType(load<u16>(types + (at << 1))));
  }
  store<u64>(slot, hash);
  return hash;
}

/** The same for a name and signature in any file. */
function hashMethod(method: usize): u64 {
  const proto = hashProto(load<u16>(method, 2));
  return mix(proto, hashBytes64(openString(load<u32>(method, 4)), byteCount));
}

function put(at: usize, unit: i32): usize {
  store<u16>(at, unit);
  return at + 2;
}

/** Blocks follow each other, so text grows in place. */
function append(at: usize, bytes: usize): usize {
  allocate(u64(byteCount) * 2 + 8);
  return decodeString(bytes, at);
}

function nameMethod(method: usize, flags: u32, next: usize): MethodName {
  const record = changetype<MethodName>(allocate(offsetof<MethodName>()));
  const start = changetype<usize>(record) + offsetof<MethodName>();
  const proto = item(Table.Protos, load<u16>(method, 2));
  let at = put(put(append(start, openString(load<u32>(method, 4))), 0), Char.OpenParenthesis);
  if (load<u32>(proto, 8) !== 0) {
    const types = openTypeList(load<u32>(proto, 8));
    for (let index: u32 = 0; index < load<u32>(types - 4); index++) {
      at = append(at, openDescriptor(load<u16>(types + (index << 1))));
    }
  }
  at = append(put(at, Char.CloseParenthesis), openDescriptor(load<u32>(proto, 4)));
  record.length = i32(at - start) >> 1;
  record.flags = flags;
  record.next = next;
  return record;
}

function skipHandlers(): void {
  for (let handlers = readUleb(); handlers > 0; handlers--) {
    const size = readSleb();
    const numbers = 2 * abs(i64(size)) + i64(size <= 0);
    spend(numbers + 1);
    for (let index: i64 = 0; index < numbers; index++) readUleb();
  }
}

/** The size of a code_item, tries and handlers included. */
function measureCode(offset: u32): u32 {
  const code = inline.always(span(offset, 16));
  const tries = u64(load<u16>(code, 6));
  const units = u64(load<u32>(code, 12));
  const size = 16 + 2 * units + (tries === 0 ? 0 : 2 * (units & 1) + 8 * tries);
  inline.always(span(offset, size));
  if (tries === 0) return u32(size);
  seek(offset + u32(size));
  skipHandlers();
  return cursor - offset;
}

function readMethods(owner: DexClass, count: u32, areVirtual: bool): void {
  let index: u32 = 0;
  for (let done: u32 = 0; done < count; done++) {
    index += readUleb();
    const flags = readUleb();
    const code = readUleb();
    const next = cursor;
    const method = inline.always(item(Table.Methods, index));
    if ((code === 0) !== ((flags & (Access.Native | Access.Abstract)) !== 0)) fail(Fault.Code, index);
    if (code !== 0) owner.codeBytes += measureCode(code);
    if ((flags & STATIC_INITIALIZER) === STATIC_INITIALIZER) owner.staticInitializers++;
    if (flags & Access.Native) {
      owner.natives++;
      owner.firstNative = changetype<usize>(nameMethod(method, flags, owner.firstNative));
    }
    if (areVirtual) {
      const hash = hashMethod(method);
      store<u64>(owner.virtuals + (done << 3), hash);
      if (!(flags & Access.Abstract)) owner.declaresDefaultMethod = true;
      if (flags & Access.Final && !owner.has(Access.Final)) {
        const name = nameMethod(method, flags, owner.firstFinal);
        name.hash = hash;
        owner.firstFinal = changetype<usize>(name);
      }
    }
    seek(next);
  }
}

function skipFields(count: u32): void {
  let index: u32 = 0;
  for (let done: u32 = 0; done < count; done++) {
    index += readUleb();
    inline.always(item(Table.Fields, index));
    readUleb();
  }
}

export function readMembers(owner: DexClass, offset: u32): void {
  seek(offset);
  const staticFields = readUleb();
  const instanceFields = readUleb();
  const directMethods = readUleb();
  const virtualMethods = readUleb();
  const leastSize = 2 * (u64(staticFields) + instanceFields) + 3 * (u64(directMethods) + virtualMethods);
  span(cursor, leastSize);
  spend(4 * leastSize);
  owner.fields = staticFields + instanceFields;
  owner.methods = directMethods + virtualMethods;
  owner.virtualCount = virtualMethods;
  owner.virtuals = allocate(u64(virtualMethods) << 3);
  skipFields(staticFields);
  skipFields(instanceFields);
  readMethods(owner, directMethods, false);
  readMethods(owner, virtualMethods, true);
}
