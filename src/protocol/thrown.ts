// How an error crosses to another process or thread. The structured clone drops its class name and fields.
export type Thrown =
  | { name: string; message: string; stack?: string; fields: [string, unknown][]; cause?: Thrown; errors?: Thrown[] }
  | { other: unknown };

export type Outcome = { value: unknown } | { thrown: Thrown };

const MAX_CAUSE_DEPTH = 16;
const ERROR_CLASSES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

const isError = (value: unknown): value is Error =>
  value instanceof Error || Object.prototype.toString.call(value) === '[object Error]';

/** `sendable` returns a value that the way across can carry: the value itself, or a description of it. */
export function describeThrownWith(sendable: (value: unknown) => unknown, error: unknown, depth = 0): Thrown {
  if (!isError(error)) return { other: sendable(error) };
  if (depth > MAX_CAUSE_DEPTH) return { other: String(error) };
  const { name, message, stack, cause } = error;
  const nested = (inner: unknown): Thrown => describeThrownWith(sendable, inner, depth + 1);
  return {
    name: String(name),
    message: String(message),
    stack: typeof stack === 'string' ? stack : undefined,
    fields: Object.entries(error).flatMap(([key, value]) => (key === 'cause' ? [] : [[key, sendable(value)]])),
    cause: 'cause' in error ? nested(cause) : undefined,
    errors: error instanceof AggregateError ? error.errors.map(nested) : undefined,
  };
}

function rebuild(thrown: Thrown): unknown {
  if ('other' in thrown) return thrown.other;
  const { name, message, stack, fields, cause, errors } = thrown;
  const options = cause && { cause: rebuild(cause) };
  const ErrorClass = ERROR_CLASSES.find((known) => known.name === name) ?? Error;
  const error = errors ? new AggregateError(errors.map(rebuild), message, options) : new ErrorClass(message, options);
  const define = (key: string, value: unknown, enumerable: boolean) =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  if (error.name !== name) define('name', name, false);
  define('stack', stack, false);
  for (const [key, value] of fields) define(key, value, true);
  return error;
}

/** Returns the value, or throws the error. */
export function unwrap(outcome: Outcome): unknown {
  if ('thrown' in outcome) throw rebuild(outcome.thrown);
  return outcome.value;
}
