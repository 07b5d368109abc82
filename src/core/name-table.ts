// The class table without DEX files, which is all that a browser's worker needs of it.
import { describeValue, expectInteger, expectString, isIntegerIn } from './expect';
import type { CoreExports } from './exports';
import { Core } from './instance';

/** A DEX class is Indexed until it is loaded. */
export const ClassState = { Resolved: 0, Initializing: 1, Initialized: 2, Error: 3, Indexed: 4 } as const;
export type ClassState = (typeof ClassState)[keyof typeof ClassState];

export const ClassKind = { Builtin: 0, Module: 1, Resource: 2, Library: 3, Array: 4, Dex: 5 } as const;
export type ClassKind = (typeof ClassKind)[keyof typeof ClassKind];

/** Classes by name. Ids count up from 0 in order of definition, so they can index the host's own arrays. */
export class NameTable {
  protected readonly exports: CoreExports;

  /** `core` is open to `parseClassList`, which resolves a list where the classes are. */
  constructor(readonly core = new Core()) {
    this.exports = core.exports;
    this.exports.classOpen();
  }

  get size(): number {
    return this.exports.classCount();
  }

  get memoryBytes(): number {
    return this.exports.memory.buffer.byteLength;
  }

  /** How many classes there were at the last freeze(). */
  get frozenSize(): number {
    return this.exports.classFrozenCount();
  }

  /** A new class starts as Resolved. A known name keeps its id, kind and state. */
  define(name: string, kind: ClassKind): number {
    expectString('a class name', name);
    expectInteger('a class kind', kind, ClassKind.Array);
    return this.exports.classDefine(this.core.writeText(name), name.length, kind);
  }

  /** The class's id, or -1. */
  find(name: string): number {
    expectString('a class name', name);
    return this.exports.classFind(this.core.writeText(name), name.length);
  }

  nameOf(id: number): string {
    return this.core.readText(this.exports.className(this.checkId(id)), this.exports.classNameLength(id));
  }

  kindOf(id: number): ClassKind {
    return this.exports.classKind(this.checkId(id)) as ClassKind;
  }

  stateOf(id: number): ClassState {
    return this.exports.classState(this.checkId(id)) as ClassState;
  }

  setState(id: number, state: ClassState): void {
    this.checkId(id);
    expectInteger('a class state', state, ClassState.Error);
    this.exports.classSetState(id, state);
  }

  /** Seals the pages in use, so that forked children keep sharing them. Later changes go to new pages. */
  freeze(): void {
    this.exports.classFreeze();
  }

  protected checkId(id: number): number {
    if (isIntegerIn(id, 0, this.size - 1)) return id;
    throw new RangeError(`no class has id ${describeValue(id)}: the table holds ${this.size}`);
  }
}
