// How a value or an error crosses from one process to another: a 4-byte length, then V8's structured clone.
import { inspect, types } from 'node:util';
import { deserialize, serialize } from 'node:v8';

export const FRAME_HEADER = 4;
const MAX_CAUSE_DEPTH = 16;

/** The structured clone drops an error's class name and fields, so they travel beside it. */
type Thrown =
  | { name: string; message: string; stack?: string; fields: [string, unknown][]; cause?: Thrown; errors?: Thrown[] }
  | { other: unknown };

export type Outcome = { value: unknown } | { thrown: Thrown };

export interface CallRequest {
  name: string;
  args: readonly unknown[];
}

export function encodeFrame(content: object): Buffer {
  const body = serialize(content);
  const frame = Buffer.allocUnsafe(FRAME_HEADER + body.length);
  frame.writeUInt32BE(body.length);
  frame.set(body, FRAME_HEADER);
  return frame;
}

export function decodeBody<T extends Outcome | CallRequest>(body: Uint8Array): T {
  return deserialize(body);
}

function cloneable(value: unknown): unknown {
  try {
    serialize(value);
    return value;
  } catch {
    return inspect(value);
  }
}

export function describeThrown(error: unknown, depth = 0): Thrown {
  if (!(error instanceof Error || types.isNativeError(error))) return { other: cloneable(error) };
  if (depth > MAX_CAUSE_DEPTH) return { other: String(error) };
  const { name, message, stack, cause } = error;
  const nested = (inner: unknown): Thrown => describeThrown(inner, depth + 1);
  return {
    name: String(name),
    message: String(message),
    stack: typeof stack === 'string' ? stack : undefined,
    fields: Object.entries(error).flatMap(([key, value]) => (key === 'cause' ? [] : [[key, cloneable(value)]])),
    cause: 'cause' in error ? nested(cause) : undefined,
    errors: error instanceof AggregateError ? error.errors.map(nested) : undefined,
  };
}

const ERROR_CLASSES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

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
