import { DexClass } from './dex-class';
import { DexError, describeDexFault } from './dex-faults';
import { dexVersionOf } from './dex-format';
import { describeValue, expectInteger, expectString, isIntegerIn } from './expect';
import { Core } from './instance';

/** A DEX class is Indexed until it is loaded. */
export const ClassState = { Resolved: 0, Initializing: 1, Initialized: 2, Error: 3, Indexed: 4 } as const;
export type ClassState = (typeof ClassState)[keyof typeof ClassState];

export const ClassKind = { Builtin: 0, Module: 1, Resource: 2, Library: 3, Array: 4, Dex: 5 } as const;
export type ClassKind = (typeof ClassKind)[keyof typeof ClassKind];

export const MAX_DEX_BYTES = 256 * 1024 * 1024;

/** Classes by name. Ids count up from 0 in order of definition, so they can index the host's own arrays. */
export class ClassTable {
  readonly #core = new Core(describeDexFault);
  readonly #exports = this.#core.exports;

  constructor() {
    this.#exports.classOpen();
  }

  get size(): number {
    return this.#exports.classCount();
  }

  get memoryBytes(): number {
    return this.#exports.memory.buffer.byteLength;
  }

  /** How many classes there were at the last freeze(). */
  get frozenSize(): number {
    return this.#exports.classFrozenCount();
  }

  /** A new class starts as Resolved. A known name keeps its id, kind and state. */
  define(name: string, kind: ClassKind): number {
    expectString('a class name', name);
    expectInteger('a class kind', kind, ClassKind.Array);
    return this.#exports.classDefine(this.#core.writeText(name), name.length, kind);
  }

  /** The class's id, or -1. */
  find(name: string): number {
    expectString('a class name', name);
    return this.#exports.classFind(this.#core.writeText(name), name.length);
  }

  nameOf(id: number): string {
    return this.#core.readText(this.#exports.className(this.#checkId(id)), this.#exports.classNameLength(id));
  }

  kindOf(id: number): ClassKind {
    return this.#exports.classKind(this.#checkId(id)) as ClassKind;
  }

  stateOf(id: number): ClassState {
    return this.#exports.classState(this.#checkId(id)) as ClassState;
  }

  setState(id: number, state: ClassState): void {
    this.#checkId(id);
    expectInteger('a class state', state, ClassState.Error);
    this.#exports.classSetState(id, state);
  }

  /** Indexes a DEX file, or each member of a container. A file with a fault adds nothing; earlier members stay. */
  addDex(bytes: Uint8Array, file: number): void {
    if (bytes.length > MAX_DEX_BYTES) throw new DexError(`it has ${bytes.length} bytes, and the limit is 256 MiB`);
    dexVersionOf(bytes);
    const address = this.#core.writeBytes(bytes);
    let offset = 0;
    do offset = this.#exports.dexIndex(address, bytes.length, offset, dexVersionOf(bytes.subarray(offset)), file);
    while (offset > 0);
  }

  /** Undefined for a class of another kind. */
  dexClass(id: number): DexClass | undefined {
    const address = this.#exports.classDex(this.#checkId(id));
    return address === 0 ? undefined : new DexClass(this.#core, address);
  }

  /** Loads and links the DEX classes from `id` up to `end`. Returns those that it has loaded, supertypes first. */
  load(id: number, end = id + 1): Int32Array {
    return this.#core.readOutput(this.#exports.classLoad(this.#checkId(id), this.#checkId(end - 1) + 1));
  }

  /** Marks a loaded DEX class as initialized, with all that comes before it. Returns them in that order. */
  initialize(id: number): Int32Array {
    return this.#core.readOutput(this.#exports.classInitialize(this.#checkId(id)));
  }

  /** Seals the pages in use, so that forked children keep sharing them. Later changes go to new pages. */
  freeze(): void {
    this.#exports.classFreeze();
  }

  #checkId(id: number): number {
    if (isIntegerIn(id, 0, this.size - 1)) return id;
    throw new RangeError(`no class has id ${describeValue(id)}: the table holds ${this.size}`);
  }
}
