// Copies all of an error that can be cloned. It may hold anything, a whole server included, so the walk has limits.

import { orElse } from '../core/attempt';
import { blankError, define, errorClassNamed, isObject, type Recipe } from './clone-recipes';
import { type CloneRules, Copier, type Kind, LEFT_OUT, tagOf } from './copier';

type Field = [key: string, value: unknown, enumerable: boolean];

export interface ErrorCopy {
  standIn: Error;
  name: string;
  message: string;
  fields: Field[];
}

/** A program can put anything in an error: a getter that throws, or a value that has no text. */
const UNREADABLE = '<unreadable>';
const TOO_LARGE = '<too large>';
/** A value costs 1, and so do this many bytes. */
const [BUDGET, BYTES_PER_UNIT, ERROR_COST] = [1_000_000, 256, 20];
/** V8 writes and reads by recursion. */
const MAX_DEPTH = 500;

const isError = (value: object): value is Error => value instanceof Error || tagOf(value) === 'Error';

/** Goes by names, since an error may come from another context. */
function standardClassOf(error: Error): string {
  let prototype = Object.getPrototypeOf(error);
  for (let depth = 0; prototype && depth < MAX_DEPTH; depth++, prototype = Object.getPrototypeOf(prototype)) {
    const name = prototype.constructor?.name;
    if (name === 'DOMException' || errorClassNamed(name).name === name) return name;
  }
  return 'Error';
}

/** The structured clone refuses these, but the errors of HTTP clients are of little use without them. */
function webRecipeFor(value: object): Recipe | undefined {
  const tag = tagOf(value);
  if (tag === 'Headers') return [tag, [...(value as Iterable<unknown>)]];
  return tag === 'URL' || tag === 'URLSearchParams' ? [tag, String(value)] : undefined;
}

function bytesOf(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (value instanceof Blob) return value.size;
  const isBuffer = globalThis.Buffer?.isBuffer(value);
  const bytes = ArrayBuffer.isView(value) && !isBuffer ? value.buffer : value;
  return isBuffer || /ArrayBuffer$/.test(tagOf(bytes)) ? (bytes as ArrayBuffer).byteLength : 0;
}

export class ErrorCopier extends Copier {
  readonly errors: ErrorCopy[] = [];
  private readonly originals: Error[] = [];
  private budget = BUDGET;
  /** One field may spend half of what is left, so that a huge one does not cost the others their place. */
  private reserve = 0;

  constructor({ kindOf, recipeFor }: CloneRules) {
    super({
      kindOf: (value) => (isError(value) ? 'error' : kindOf(value)),
      recipeFor: (value) => recipeFor?.(value) ?? webRecipeFor(value),
    });
  }

  /** Errors are listed side by side, so that a chain of any length needs no depth. */
  copyThrown(thrown: unknown): unknown {
    const copy = this.copy(thrown);
    for (const [index, error] of this.originals.entries()) this.copyFields(error, this.errors[index] as ErrorCopy);
    return copy === LEFT_OUT ? orElse(() => String(thrown), UNREADABLE) : copy;
  }

  protected override copy(value: unknown): unknown {
    if (typeof value === 'string') return this.spend(Math.floor(value.length / BYTES_PER_UNIT)) ? value : TOO_LARGE;
    return orElse(() => super.copy(value), UNREADABLE);
  }

  protected override copyObject(value: object, kind: Kind): unknown {
    const { size = 0, length = 0 } = (kind === 'map' || kind === 'set' || Array.isArray(value) ? value : {}) as never;
    const bytes = kind === 'whole' || kind === 'platform' ? bytesOf(value) : 0;
    const cost = kind === 'error' ? ERROR_COST : 2 * size + length + bytes / BYTES_PER_UNIT;
    return this.path.length < MAX_DEPTH && this.spend(cost) ? super.copyObject(value, kind) : TOO_LARGE;
  }

  protected override copyRecord(value: object, keys: readonly string[]): unknown {
    const cost = keys.length - (Array.isArray(value) ? value.length : 0);
    return this.spend(Math.max(cost, 0)) ? super.copyRecord(value, keys) : TOO_LARGE;
  }

  protected override refuse(): unknown {
    return LEFT_OUT;
  }

  protected override read(owner: object, key: string): unknown {
    return orElse(() => super.read(owner, key), UNREADABLE);
  }

  protected override copyError(error: Error): unknown {
    const text = (key: string) => this.copy(orElse(() => String(this.read(error, key)), UNREADABLE)) as string;
    const [name, message] = [text('name'), text('message')];
    const base = orElse(() => standardClassOf(error), 'Error');
    const className = orElse(() => String(Object.getPrototypeOf(error).constructor.name), base);
    const standIn = blankError(base);
    define(standIn, 'message', message, false);
    this.originals.push(error);
    this.errors.push({ standIn, name, message, fields: [] });
    return this.standIn(error, standIn, ['Error', base, className, name, message]);
  }

  private copyFields(error: Error, { standIn, name, message, fields }: ErrorCopy): void {
    const own = orElse(() => Object.getOwnPropertyNames(error), []);
    // A class may keep these behind getters.
    const inherited = ['stack', 'code', 'cause'].filter((key) => orElse(() => key in error, false));
    const keys = new Set([...own, ...inherited]);
    this.reserve = 0;
    for (const key of this.spend(keys.size) ? keys : inherited) {
      this.reserve = this.budget / 2;
      const value = key === 'name' ? name : key === 'message' ? message : this.copy(this.read(error, key));
      const isEnumerable = orElse(() => Object.prototype.propertyIsEnumerable.call(error, key), false);
      if (value !== LEFT_OUT) fields.push([key, value, isEnumerable]);
      if (key === 'stack' && !isObject(value) && value !== LEFT_OUT) define(standIn, key, value, false);
    }
  }

  private spend(cost: number): boolean {
    if (cost > 0 && this.budget - cost < this.reserve) return false;
    this.budget -= cost;
    return true;
  }
}
