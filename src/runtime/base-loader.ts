// Class.forName on any host. The class table says what is known and how far it has got; the values live here.
import type { ClassListEntry } from '../core/class-list';
import { type ClassKind, ClassState, NameTable } from '../core/name-table';

/** A box, so that exports with a `then` are not taken for a promise. */
export interface Loaded {
  value: unknown;
}

export interface Sought extends ClassListEntry {
  /** Its id, if the class table knew it when the list was read. */
  id?: number;
}

export abstract class BaseLoader<Location = unknown> {
  protected readonly locations: Location[] = [];
  protected readonly values: unknown[] = [];

  constructor(readonly table = new NameTable()) {}

  protected abstract locate(name: string): [Location, ClassKind] | undefined;

  abstract load(location: Location): Promise<Loaded>;

  /** Where a name was sought in vain, in brackets, and what it may have meant. */
  abstract explainAbsence(name: string): string;

  /** Returns the class's id, or -1. Nothing is run. */
  findClass(name: string): number {
    const known = this.table.find(name);
    const found = known < 0 ? this.locate(name) : undefined;
    if (!found) return known;
    const id = this.table.define(name, found[1]);
    this.locations[id] = found[0];
    return id;
  }

  findEntry({ kind, name }: Sought): number {
    return kind === 'invalid' ? -1 : this.findClass(name);
  }

  /** Runs the class's module if that has not happened yet. */
  async initialize(id: number): Promise<Loaded> {
    if (this.table.stateOf(id) === ClassState.Initialized) return { value: this.values[id] };
    this.table.setState(id, ClassState.Initializing);
    try {
      const { value } = await this.load(this.locations[id] as Location);
      return { value: this.settle(id, value) };
    } catch (error) {
      this.table.setState(id, ClassState.Error);
      throw error;
    }
  }

  /** All that a preload does for an entry. */
  async preload(id: number): Promise<void> {
    await this.initialize(id);
  }

  protected settle(id: number, value: unknown): unknown {
    this.values[id] = value;
    this.table.setState(id, ClassState.Initialized);
    return value;
  }
}
