// How an error crosses to another process or thread. The structured clone drops its class name and fields.

import { blankError, define, expectShape, isListOf, isObject, replaceStandIns, type StandIns } from './clone-recipes';
import type { CloneRules } from './copier';
import { ErrorCopier, type ErrorCopy } from './error-copier';

/** All that could be kept. `value` is what was thrown, or its stand-in. */
interface Whole {
  value: unknown;
  errors: ErrorCopy[];
  standIns: StandIns;
}

/** The part that every release writes and reads. */
type Outline =
  | { name: string; message: string; stack?: string; fields: [string, unknown][]; cause?: Outline; errors?: Outline[] }
  | { other: unknown };

export type Thrown = Outline & { whole?: Whole };

export type Outcome = { value: unknown } | { thrown: Thrown };

const MAX_CAUSE_DEPTH = 16;

function outline({ value, errors }: Whole): Outline {
  const copies = new Map<unknown, ErrorCopy>(errors.map((copy) => [copy.standIn, copy]));
  // Errors that hold each other several times over would otherwise multiply at each level.
  const known = new Map<unknown, Outline>();
  const describe = (inner: unknown, depth: number): Outline => {
    const copy = copies.get(inner);
    if (!copy) return { other: inner };
    const { name, message, fields } = copy;
    const summary = { other: `${name}: ${message}` };
    if (depth > MAX_CAUSE_DEPTH || known.has(inner)) return known.get(inner) ?? summary;
    known.set(inner, summary);
    const values = new Map(fields.map(([key, field]) => [key, field]));
    const nested = (error: unknown): Outline => describe(error, depth + 1);
    const [stack, list] = [values.get('stack'), inner instanceof AggregateError && values.get('errors')];
    const described: Outline = {
      name,
      message,
      stack: typeof stack === 'string' ? stack : undefined,
      fields: fields.flatMap(([key, field, isEnumerable]) => (isEnumerable && key !== 'cause' ? [[key, field]] : [])),
      cause: values.has('cause') ? nested(values.get('cause')) : undefined,
      errors: Array.isArray(list) ? Array.from(list, nested) : undefined,
    };
    known.set(inner, described);
    return described;
  };
  return describe(value, 0);
}

export function describeThrownWith(rules: CloneRules, thrown: unknown): Thrown {
  const copier = new ErrorCopier(rules);
  const whole = { value: copier.copyThrown(thrown), errors: copier.errors, standIns: copier.standIns };
  // In this order V8 meets each object where the copier did, and so goes no deeper.
  return { whole, ...outline(whole) };
}

const isField = (field: unknown): boolean => Array.isArray(field) && typeof field[0] === 'string';

function checkError({ name, message, fields }: Omit<ErrorCopy, 'standIn' | 'fields'> & { fields: unknown }): void {
  expectShape(typeof name === 'string' && typeof message === 'string', 'name or message');
  expectShape(isListOf(fields, isField), 'list of fields');
}

function rebuildWhole({ value, errors, standIns }: Whole): unknown {
  expectShape(isListOf(errors, isObject), 'list of errors');
  const real = replaceStandIns(standIns);
  for (const copy of errors) {
    checkError(copy);
    const error = real(copy.standIn) as Error;
    expectShape(error instanceof Error, 'error');
    for (const [key, field, isEnumerable] of copy.fields) define(error, key, real(field), isEnumerable);
    for (const key of ['name', 'message'] as const) if (error[key] !== copy[key]) define(error, key, copy[key], false);
  }
  return real(value);
}

function rebuildOutline(thrown: Outline, known: Map<Outline, Error>, depth: number): unknown {
  expectShape(isObject(thrown), 'error');
  if ('other' in thrown) return thrown.other;
  if (known.has(thrown)) return known.get(thrown);
  const { name, message, stack, fields, cause, errors } = thrown;
  expectShape(depth <= MAX_CAUSE_DEPTH, 'chain of causes');
  checkError(thrown);
  expectShape(errors === undefined || isListOf(errors, isObject), 'list of errors');
  const nested = (inner: Outline): unknown => rebuildOutline(inner, known, depth + 1);
  const error = blankError(errors ? 'AggregateError' : name);
  define(error, 'stack', stack, false);
  define(error, 'message', message, false);
  if (cause) define(error, 'cause', nested(cause), false);
  if (errors) define(error, 'errors', errors.map(nested), false);
  if (error.name !== name) define(error, 'name', name, false);
  for (const [key, value] of fields) define(error, key, value);
  known.set(thrown, error);
  return error;
}

/** Returns the value, or throws the error. */
export function unwrap(outcome: Outcome): unknown {
  expectShape(isObject(outcome), 'outcome');
  if (!('thrown' in outcome)) return outcome.value;
  const { thrown } = outcome;
  throw thrown?.whole ? rebuildWhole(thrown.whole) : rebuildOutline(thrown, new Map(), 0);
}
