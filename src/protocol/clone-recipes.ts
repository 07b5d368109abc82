// What the structured clone would damage travels as a stand-in, with a recipe beside it that older readers ignore.
import { attempt } from '../core/attempt';

export type Recipe = [kind: string, ...parts: unknown[]];

export interface StandIns {
  recipes: [standIn: object, ...Recipe][];
  /** The objects, arrays, maps and sets that hold one. */
  holders: object[];
}

export function expectShape(isRight: boolean, what: string): void {
  if (isRight) return;
  throw Object.assign(new TypeError(`the other side has sent a malformed ${what}`), { code: 'ERR_BAD_OUTCOME' });
}

export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
/** Unlike `every`, this stops at the first hole, and a few bytes can stand for billions of those. */
export const isListOf = (list: unknown, accepts: (item: unknown) => boolean): boolean =>
  Array.isArray(list) && list.findIndex((item) => !accepts(item)) < 0;

export function define(owner: object, key: string, value: unknown, enumerable = true): void {
  Object.defineProperty(owner, key, { value, enumerable, writable: true, configurable: true });
}

const ERROR_CLASSES = [AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

export const errorClassNamed = (name: unknown) =>
  (ERROR_CLASSES.find((standard) => standard.name === name) ?? Error) as ErrorConstructor;

/** An error of a standard class that has no fields of its own. */
export function blankError(className: unknown): Error {
  const error = Reflect.construct(Error, [], errorClassNamed(className));
  delete error.stack;
  return error;
}

/** The subclass itself stays behind, so one of the same name takes its place. */
function makeError(base: string, className: string, name: string, message: string): object {
  const error = base === 'DOMException' ? new DOMException(message, name) : blankError(base);
  if (className === base) return error;
  const Subclass = class extends (error.constructor as ErrorConstructor) {};
  return Object.setPrototypeOf(error, Object.defineProperty(Subclass, 'name', { value: className }).prototype);
}

/** A host adds the kinds that only it has. */
export const MAKERS: Record<string, (...parts: never[]) => object> = {
  Blob: (bytes: Uint8Array<ArrayBuffer>, type: string) => new Blob([bytes], { type }),
  File: (bytes: Uint8Array<ArrayBuffer>, type: string, name: string, lastModified: number) =>
    new File([bytes], name, { type, lastModified }),
  Error: makeError,
  DOMException: (name: string, message: string, stack: unknown) =>
    Object.defineProperty(new DOMException(message, name), 'stack', { value: stack, configurable: true }),
  URL: (href: string) => new URL(href),
  URLSearchParams: (query: string) => new URLSearchParams(query),
  Headers: (entries: [string, string][]) => new Headers(entries),
};

function make([, kind, ...parts]: StandIns['recipes'][number]): object | undefined {
  return Object.hasOwn(MAKERS, kind) ? attempt(() => MAKERS[kind]?.(...(parts as never[]))) : undefined;
}

function refill(holder: object, real: (value: unknown) => unknown): void {
  if (holder instanceof Map) {
    const entries = [...holder];
    holder.clear();
    for (const [key, value] of entries) holder.set(real(key), real(value));
  } else if (holder instanceof Set) {
    const members = [...holder];
    holder.clear();
    for (const member of members) holder.add(real(member));
  } else {
    for (const key of Object.getOwnPropertyNames(holder)) {
      const value = Reflect.get(holder, key);
      if (!Object.is(real(value), value)) Reflect.defineProperty(holder, key, { value: real(value) });
    }
  }
}

/** Puts the real objects in place. Returns the function from a stand-in to its object, which keeps other values. */
export function replaceStandIns(standIns: StandIns): (value: unknown) => unknown {
  const isRecipe = (recipe: unknown): boolean => Array.isArray(recipe) && recipe.length < 16 && isObject(recipe[0]);
  expectShape(isListOf(standIns?.recipes, isRecipe) && isListOf(standIns.holders, isObject), 'list of stand-ins');
  const made = new Map<unknown, object | undefined>(standIns.recipes.map((recipe) => [recipe[0], make(recipe)]));
  expectShape(![...made.values()].includes(undefined), 'stand-in');
  const real = (value: unknown): unknown => made.get(value) ?? value;
  for (const holder of standIns.holders) refill(holder, real);
  return real;
}
