// Indexes one DEX file. All of it is read and checked before the first class joins the table.
import { adler32 } from './adler32';
import { allocate } from './arena';
import { defineDexClass } from './class-table';
import { DexClass } from './dex-class';
import { beginMembers, openTypeList, readMembers } from './dex-members';
import { checkTables, countOf, Fault, fail, headerField, item, openReader, span, spend, Table } from './dex-reader';
import { byteCount, decodeClassName, openDescriptor } from './dex-strings';
import { KEY_BYTES, sealKey } from './key-table';
import { reserveOutput } from './scratch';

const NO_INDEX: u32 = 0xffffffff;
const ENDIAN_TAG: u32 = 0x12345678;
const CHECKED_FROM: u32 = 12;

enum Header {
  Checksum = 0x08,
  FileSize = 0x20,
  Size = 0x24,
  EndianTag = 0x28,
  ContainerSize = 0x70,
}

/** What is known of each type while its file is read. */
@unmanaged
class Type {
  key: usize;
  definition: DexClass | null;
  /** The last class, counted from 1, that has named it as a supertype, and that has named it as an interface. */
  supertypeOf: u32;
  interfaceOf: u32;
}

let types: usize = 0;
let version = 0;

/** Returns where the next member of a container starts, or 0. */
function checkHeader(size: u32, offset: u32): u32 {
  const isContainer = version >= 41;
  const headerSize: u32 = isContainer ? 0x78 : 0x70;
  if (size - offset < headerSize) fail(Fault.Truncated, size - offset);
  if (headerField(Header.EndianTag) !== ENDIAN_TAG) fail(Fault.EndianTag, headerField(Header.EndianTag));
  if (headerField(Header.Size) !== headerSize) fail(Fault.HeaderSize, headerField(Header.Size), headerSize);
  const fileSize = headerField(Header.FileSize);
  const expected = isContainer ? headerField(Header.ContainerSize) : fileSize;
  if (expected <= offset && isContainer) fail(Fault.ContainerSize, expected, offset);
  if (expected !== size) fail(Fault.FileSize, size, expected);
  if (fileSize > size - offset || fileSize < headerSize) fail(Fault.PastContainer, fileSize, size - offset);
  const checksum = adler32(span(offset, fileSize) + CHECKED_FROM, fileSize - CHECKED_FROM);
  if (checksum !== headerField(Header.Checksum)) fail(Fault.Checksum, checksum, headerField(Header.Checksum));
  checkTables();
  return offset + fileSize < size ? offset + fileSize : 0;
}

function typeAt(index: u32): Type {
  return changetype<Type>(types + index * offsetof<Type>());
}

/** The type, with its name decoded. `fault` is for a descriptor that is no class's. */
function classType(index: u32, fault: Fault): Type {
  item(Table.Types, index);
  const type = typeAt(index);
  if (type.key !== 0) return type;
  const descriptor = openDescriptor(index);
  const key = allocate(KEY_BYTES + 2 * u64(byteCount) + 32);
  const length = decodeClassName(descriptor, key + KEY_BYTES, version >= 40);
  if (length < 0) fail(fault, u32(descriptor), byteCount);
  type.key = sealKey(key, length << 1);
  return type;
}

function readSupertypes(owner: DexClass, definition: usize, number: u32): void {
  const superclass = load<u32>(definition, 8);
  const interfaces: usize = load<u32>(definition, 12) === 0 ? 0 : openTypeList(load<u32>(definition, 12));
  owner.supertypeCount = 1 + (interfaces === 0 ? 0 : load<i32>(interfaces - 4));
  owner.supertypes = allocate(u64(owner.supertypeCount) << 2);
  for (let index = superclass === NO_INDEX ? 1 : 0; index < owner.supertypeCount; index++) {
    const typeIndex = index === 0 ? superclass : u32(load<u16>(interfaces + ((index - 1) << 1)));
    const type = classType(typeIndex, index === 0 ? Fault.Superclass : Fault.Interface);
    if (version >= 37 && type.key === owner.name) fail(Fault.OwnSuperclass, typeIndex);
    if (index > 0 && type.interfaceOf === number)
      fail(Fault.DuplicateInterface, u32(openDescriptor(typeIndex)), byteCount);
    if (index > 0) type.interfaceOf = number;
    type.supertypeOf = number;
    store<usize>(owner.supertypes + (index << 2), type.key);
  }
}

function readClass(index: u32, file: i32): void {
  const definition = item(Table.ClassDefs, index);
  const typeIndex = load<u32>(definition);
  const type = classType(typeIndex, Fault.ClassDescriptor);
  if (type.definition) fail(Fault.Redefinition, typeIndex);
  if (version >= 37 && type.supertypeOf !== 0) fail(Fault.Ordering, u32(openDescriptor(typeIndex)), byteCount);
  const dexClass = changetype<DexClass>(allocate(offsetof<DexClass>()));
  type.definition = dexClass;
  dexClass.file = file;
  dexClass.name = type.key;
  dexClass.flags = load<u32>(definition, 4);
  readSupertypes(dexClass, definition, index + 1);
  if (load<u32>(definition, 24) !== 0) readMembers(dexClass, load<u32>(definition, 24));
}

/** The host has recognized the magic at `offset`. Returns where the next member of a container starts, or 0. */
export function dexIndex(bytes: usize, size: u32, offset: u32, dexVersion: i32, file: i32): u32 {
  version = dexVersion;
  openReader(bytes, size, offset);
  const next = checkHeader(size, offset);
  const typeCount = countOf(Table.Types);
  const typesSize = typeCount * offsetof<Type>();
  const scratchSize = typesSize + ((typeCount + countOf(Table.Protos)) << 3);
  spend(scratchSize >> 2);
  types = reserveOutput(scratchSize);
  memory.fill(types, 0, scratchSize);
  beginMembers(types + typesSize, typeCount);
  const classCount = countOf(Table.ClassDefs);
  for (let index: u32 = 0; index < classCount; index++) readClass(index, file);
  for (let index: u32 = 0; index < classCount; index++) {
    defineDexClass(changetype<DexClass>(typeAt(load<u32>(item(Table.ClassDefs, index))).definition));
  }
  return next;
}
