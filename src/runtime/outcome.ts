// How a value or an error crosses from one process to another: a 4-byte length, then V8's structured clone.
import { inspect } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { describeThrownWith, type Thrown } from '../protocol/thrown';

export const FRAME_HEADER = 4;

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

export function decodeBody<T extends object>(body: Uint8Array): T {
  return deserialize(body);
}

function cloneable(value: unknown): unknown {
  try {
    // V8 writes an error that is its own cause, but some versions cannot read it.
    deserialize(serialize(value));
    return value;
  } catch {
    return inspect(value);
  }
}

export function describeThrown(error: unknown): Thrown {
  return describeThrownWith(cloneable, error);
}
