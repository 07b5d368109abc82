// What the table keeps of a DEX class. The file's bytes are not needed again.

export enum Access {
  Public = 0x1,
  Protected = 0x4,
  Static = 0x8,
  Final = 0x10,
  Native = 0x100,
  Interface = 0x200,
  Abstract = 0x400,
  Constructor = 0x10000,
}

// src/core/dex-class.ts reads these fields as words, in the same order.
@unmanaged
export class DexClass {
  /** The host's number for the file. */
  file: i32;
  codeBytes: u32;
  fields: u32;
  methods: u32;
  staticInitializers: u32;
  natives: u32;
  /** The first native, as a MethodName. */
  firstNative: usize;
  /** A later definition of the same name, which this one hides. */
  hidden: DexClass | null;
  /** Once linking has failed: a LinkFault, the class at which it arose, and the key or MethodName that it is about. */
  fault: i32;
  faultClass: i32;
  faultSubject: usize;
  /** The superclass, or 0, and then the interfaces: each a key whose value is the class's id plus 1, once known. */
  supertypeCount: i32;
  supertypes: usize;

  name: usize;
  flags: u32;
  declaresDefaultMethod: bool;
  /** For an interface: all that initializing an implementation would initialize through it has been. */
  isPassed: bool;
  /** The signatures of the virtual methods, as 64-bit hashes. */
  virtualCount: u32;
  virtuals: usize;
  firstFinal: usize;
  /** The nearest superclass that has final methods. */
  nextWithFinals: DexClass | null;
  /** The last class to join the table before it that has natives too. */
  earlierWithNatives: DexClass | null;
  /** A walk through the hierarchy keeps its stack here, so that no depth can overflow the real one. */
  caller: i32;
  nextSupertype: i32;

  @inline
  supertype(index: i32): usize {
    return load<usize>(this.supertypes + (index << 2));
  }

  @inline
  has(flag: Access): bool {
    return (this.flags & flag) !== 0;
  }
}

/** Followed by `name NUL signature` in UTF-16. The host reads the first three fields too. */
@unmanaged
export class MethodName {
  next: usize;
  length: i32;
  /** The key of its class, once a fault is about it. */
  owner: usize;
  flags: u32;
  hash: u64;
}
