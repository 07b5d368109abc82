// How an error crosses to another process or thread. The structured clone drops its class name and fields.
export type Thrown =
  | { name: string; message: string; stack?: string; fields: [string, unknown][]; cause?: Thrown; errors?: Thrown[] }
  | { other: unknown };

export type Outcome = { value: unknown } | { thrown: Thrown };

const MAX_CAUSE_DEPTH = 16;
const UNREADABLE = '<unreadable>';
const ERROR_CLASSES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

const isError = (value: unknown): value is Error =>
  value instanceof Error || Object.prototype.toString.call(value) === '[object Error]';

/** A program can put anything in an error: a getter that throws, or a value that has no text. */
function orElse<T>(read: () => T, fallback: T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}

/** `sendable` returns a value that the way across can carry: the value itself, or a description of it. */
export function describeThrownWith(sendable: (value: unknown) => unknown, thrown: unknown): Thrown {
  // Errors that hold each other several times over would otherwise multiply at each level.
  const known = new Map<Error, Thrown>();
  const describe = (error: unknown, depth: number): Thrown => {
    if (!orElse(() => isError(error), false)) return { other: orElse(() => sendable(error), UNREADABLE) };
    return known.get(error as Error) ?? describeError(error as Error, depth);
  };
  const describeError = (error: Error, depth: number): Thrown => {
    const summary = { other: orElse(() => String(error), UNREADABLE) };
    if (depth > MAX_CAUSE_DEPTH) return summary;
    known.set(error, summary);
    const read = (key: string): unknown => orElse(() => Reflect.get(error, key), UNREADABLE);
    const text = (key: string): string => orElse(() => String(read(key)), UNREADABLE);
    const nested = (inner: unknown): Thrown => describe(inner, depth + 1);
    const [stack, errors] = [read('stack'), error instanceof AggregateError && read('errors')];
    const keys = Object.keys(error).filter((key) => key !== 'cause');
    const described: Thrown = {
      name: text('name'),
      message: text('message'),
      stack: typeof stack === 'string' ? stack : undefined,
      fields: keys.map((key) => [key, orElse(() => sendable(read(key)), UNREADABLE)]),
      cause: 'cause' in error ? nested(read('cause')) : undefined,
      errors: Array.isArray(errors) ? Array.from(errors, nested) : undefined,
    };
    known.set(error, described);
    return described;
  };
  return describe(thrown, 0);
}

function expectShape(isRight: boolean, what: string): void {
  if (isRight) return;
  throw Object.assign(new TypeError(`the other side has sent a malformed ${what}`), { code: 'ERR_BAD_OUTCOME' });
}

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null;
/** Unlike `every`, this stops at the first hole, and a few bytes can stand for billions of those. */
const isListOf = (list: unknown, accepts: (item: unknown) => boolean): boolean =>
  Array.isArray(list) && list.findIndex((item) => !accepts(item)) < 0;
const isField = (field: unknown): boolean => Array.isArray(field) && typeof field[0] === 'string';

function rebuild(thrown: Thrown, known: Map<Thrown, Error>, depth: number): unknown {
  expectShape(isObject(thrown), 'error');
  if ('other' in thrown) return thrown.other;
  if (known.has(thrown)) return known.get(thrown);
  const { name, message, stack, fields, cause, errors } = thrown;
  expectShape(depth <= MAX_CAUSE_DEPTH, 'chain of causes');
  expectShape(typeof name === 'string' && typeof message === 'string', 'name or message');
  expectShape(isListOf(fields, isField), 'list of fields');
  expectShape(errors === undefined || isListOf(errors, isObject), 'list of errors');
  const nested = (inner: Thrown): unknown => rebuild(inner, known, depth + 1);
  const options = cause && { cause: nested(cause) };
  const ErrorClass = ERROR_CLASSES.find((standard) => standard.name === name) ?? Error;
  const error = errors ? new AggregateError(errors.map(nested), message, options) : new ErrorClass(message, options);
  const define = (key: string, value: unknown, enumerable: boolean) =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  if (error.name !== name) define('name', name, false);
  define('stack', stack, false);
  for (const [key, value] of fields) define(key, value, true);
  known.set(thrown, error);
  return error;
}

/** Returns the value, or throws the error. */
export function unwrap(outcome: Outcome): unknown {
  expectShape(isObject(outcome), 'outcome');
  if ('thrown' in outcome) throw rebuild(outcome.thrown, new Map(), 0);
  return outcome.value;
}
