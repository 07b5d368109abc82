import { type ClassKind, ClassState } from '../../core/class-table';
import { BaseLoader, type Loaded } from '../../runtime/base-loader';
import { describe } from '../../runtime/usage';
import type { Location, Plan } from './messages';

/** Loads what the page has found. */
export class WorkerLoader extends BaseLoader<Location> {
  constructor(private readonly plan: Plan) {
    super();
  }

  async load(location: Location): Promise<Loaded> {
    if ('failure' in location) throw location.failure;
    return 'value' in location ? location : { value: await import(location.url) };
  }

  explainAbsence(name: string): string {
    return `(${this.plan.absences.get(name)}).`;
  }

  /** A worker cannot load anything without waiting, so only what is preloaded is there. */
  preloaded(name: string): unknown {
    const id = this.table.find(name);
    if (id < 0 || this.table.stateOf(id) !== ClassState.Initialized)
      throw new Error(`${describe(name)} has not been preloaded`);
    return this.values[id];
  }

  protected locate(name: string): [Location, ClassKind] | undefined {
    return this.plan.locations.get(name);
  }
}
