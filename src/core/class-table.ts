import { DexClass } from './dex-class';
import { DexError, describeDexFault } from './dex-faults';
import { dexVersionOf } from './dex-format';
import { Core } from './instance';
import { NameTable } from './name-table';

export { ClassKind, ClassState } from './name-table';

export const MAX_DEX_BYTES = 256 * 1024 * 1024;

/** Classes by name, those of DEX files among them. */
export class ClassTable extends NameTable {
  constructor() {
    super(new Core(describeDexFault));
  }

  /** Indexes a DEX file, or each member of a container. A file with a fault adds nothing; earlier members stay. */
  addDex(bytes: Uint8Array, file: number): void {
    if (bytes.length > MAX_DEX_BYTES) throw new DexError(`it has ${bytes.length} bytes, and the limit is 256 MiB`);
    dexVersionOf(bytes);
    const address = this.core.writeBytes(bytes);
    let offset = 0;
    do offset = this.exports.dexIndex(address, bytes.length, offset, dexVersionOf(bytes.subarray(offset)), file);
    while (offset > 0);
  }

  /** Undefined for a class of another kind. */
  dexClass(id: number): DexClass | undefined {
    const address = this.exports.classDex(this.checkId(id));
    return address === 0 ? undefined : new DexClass(this.core, address);
  }

  /** The natives of the classes added since the last time, for `JniTable.declare`. Good until the table's next call. */
  takeNatives(): Uint8Array {
    const size = this.exports.classTakeNatives();
    return new Uint8Array(this.exports.memory.buffer, this.exports.reserveInput(0), size);
  }

  /** Loads and links the DEX classes from `id` up to `end`. Returns those that it has loaded, supertypes first. */
  load(id: number, end = id + 1): Int32Array {
    return this.core.readOutput(this.exports.classLoad(this.checkId(id), this.checkId(end - 1) + 1));
  }

  /** For an app without its platform: a supertype that no file defines no longer fails a load. */
  passAbsentSupertypes(): void {
    this.exports.classPassAbsent();
  }

  /** Marks a loaded DEX class as initialized, with all that comes before it. Returns them in that order. */
  initialize(id: number): Int32Array {
    return this.core.readOutput(this.exports.classInitialize(this.checkId(id)));
  }
}
