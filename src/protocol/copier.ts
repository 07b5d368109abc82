// Walks a value as the structured clone does, and makes a copy that the way across carries whole.
import { blankError, define, isObject, type Recipe, type StandIns } from './clone-recipes';

/** `whole` needs no help, as a Date. `platform` is any object whose state is not in its fields. */
export type Kind = 'record' | 'map' | 'set' | 'error' | 'whole' | 'platform';

/** What differs between Node and a browser. */
export interface CloneRules {
  kindOf(value: object): Kind;
  recipeFor?(value: object): Recipe | undefined;
}

/** In place of a copy: its holder goes without it. */
export const LEFT_OUT = Symbol('left out');

export const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** A key, or the place in a map or set. */
type Step = string | [list: 'keys' | 'values', index: number];

function formatStep(step: Step): string {
  if (typeof step !== 'string') return `.${step[0]}()[${step[1]}]`;
  if (/^\d+$/.test(step)) return `[${step}]`;
  return /^[a-z_$][\w$]*$/i.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
}

export class Uncloneable extends TypeError {}

/** Throws for a part that cannot be cloned, and names its path. */
export class Copier {
  protected readonly path: Step[] = [];
  protected readonly copies = new Map<unknown, unknown>();
  private readonly recipes = new Map<unknown, Recipe>();
  private readonly holders = new Set<object>();

  constructor(protected readonly rules: CloneRules) {}

  get standIns(): StandIns {
    const recipes = Array.from(this.recipes, ([standIn, recipe]) => [standIn, ...recipe]);
    return { recipes: recipes as StandIns['recipes'], holders: [...this.holders] };
  }

  /** The first step starts each path, and is a name such as "result". */
  copyInto(holder: object, step: Step, value: unknown): unknown {
    this.path.push(step);
    try {
      const copy = this.copy(value);
      if (isObject(copy) && this.recipes.has(copy)) this.holders.add(holder);
      return copy;
    } finally {
      this.path.pop();
    }
  }

  protected copy(value: unknown): unknown {
    if (typeof value === 'function' || typeof value === 'symbol') return this.refuse(value);
    if (!isObject(value)) return value;
    return this.copies.get(value) ?? this.copyObject(value, this.rules.kindOf(value));
  }

  protected copyObject(value: object, kind: Kind): unknown {
    if (kind === 'record') return this.copyRecord(value, Object.keys(value));
    if (kind === 'map') return this.copyMap(value as Map<unknown, unknown>);
    if (kind === 'set') return this.copySet(value as Set<unknown>);
    if (kind === 'error') return this.copyError(value as Error);
    if (kind === 'whole') return this.remember(value, value);
    const recipe = this.rules.recipeFor?.(value);
    return recipe ? this.standIn(value, {}, recipe) : this.refuse(value);
  }

  protected refuse(value: unknown): unknown {
    const [root, ...steps] = this.path;
    const what = isObject(value) ? `an object (${this.nameOf(value)})` : `a ${typeof value}`;
    const path = `${root}${steps.map(formatStep).join('')}`;
    throw new Uncloneable(`${path} is ${what}, which could not be cloned. Leave it out, or send plain data instead.`);
  }

  protected nameOf(value: object): string {
    return tagOf(value) === 'Object' ? (value.constructor?.name ?? 'Object') : tagOf(value);
  }

  protected read(owner: object, key: string): unknown {
    return (owner as Record<string, unknown>)[key];
  }

  protected remember<T>(value: object, copy: T): T {
    this.copies.set(value, copy);
    return copy;
  }

  protected standIn<T extends object>(value: object, standIn: T, recipe: Recipe): T {
    this.recipes.set(standIn, recipe);
    return this.remember(value, standIn);
  }

  protected copyRecord(value: object, keys: readonly string[]): unknown {
    const copy = this.remember(value, (Array.isArray(value) ? Array(value.length) : {}) as Record<string, unknown>);
    for (const key of keys) {
      const inner = this.copyInto(copy, key, this.read(value, key));
      if (inner === LEFT_OUT) continue;
      if (key in Object.prototype) define(copy, key, inner);
      else copy[key] = inner;
    }
    return copy;
  }

  /** Only the class, message, stack and cause, since the structured clone keeps no more. */
  protected copyError(error: Error): unknown {
    const cause = Object.getOwnPropertyDescriptor(error, 'cause');
    if (!cause || !('value' in cause)) return this.remember(error, error);
    const message = Object.getOwnPropertyDescriptor(error, 'message')?.value;
    const copy = this.remember(error, blankError(error.name));
    if (message !== undefined) define(copy, 'message', message, false);
    define(copy, 'stack', error.stack, false);
    define(copy, 'cause', this.copyInto(copy, 'cause', cause.value), false);
    return copy;
  }

  private copyMap(value: Map<unknown, unknown>): object {
    const copy = this.remember(value, new Map());
    [...Map.prototype.entries.call(value)].forEach(([key, inner], index) => {
      const entry = [this.copyInto(copy, ['keys', index], key), this.copyInto(copy, ['values', index], inner)];
      if (!entry.includes(LEFT_OUT)) copy.set(entry[0], entry[1]);
    });
    return copy;
  }

  private copySet(value: Set<unknown>): object {
    const copy = this.remember(value, new Set());
    [...Set.prototype.values.call(value)].forEach((member, index) => {
      copy.add(this.copyInto(copy, ['values', index], member));
    });
    copy.delete(LEFT_OUT);
    return copy;
  }
}
