import { describeValue, expectInteger, expectString, isIntegerIn } from './expect';
import { Core } from './instance';

export const ClassState = { Resolved: 0, Initializing: 1, Initialized: 2, Error: 3 } as const;
export type ClassState = (typeof ClassState)[keyof typeof ClassState];

export const ClassKind = { Builtin: 0, Module: 1, Resource: 2, Library: 3, Array: 4 } as const;
export type ClassKind = (typeof ClassKind)[keyof typeof ClassKind];

/** Classes by name. Ids count up from 0 in order of definition, so they can index the host's own arrays. */
export class ClassTable {
  readonly #core = new Core();
  readonly #exports = this.#core.exports;

  constructor() {
    this.#exports.classOpen();
  }

  get size(): number {
    return this.#exports.classCount();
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
    this.#expectId(id);
    return this.#core.readText(this.#exports.className(id), this.#exports.classNameLength(id));
  }

  kindOf(id: number): ClassKind {
    this.#expectId(id);
    return this.#exports.classKind(id) as ClassKind;
  }

  stateOf(id: number): ClassState {
    this.#expectId(id);
    return this.#exports.classState(id) as ClassState;
  }

  setState(id: number, state: ClassState): void {
    this.#expectId(id);
    expectInteger('a class state', state, ClassState.Error);
    this.#exports.classSetState(id, state);
  }

  /** Seals the pages in use, so that forked children keep sharing them. Later changes go to new pages. */
  freeze(): void {
    this.#exports.classFreeze();
  }

  #expectId(id: number): void {
    if (isIntegerIn(id, 0, this.size - 1)) return;
    throw new RangeError(`no class has id ${describeValue(id)}: the table holds ${this.size}`);
  }
}
