// How a value or an error crosses from one process to another: a 4-byte length, then V8's structured clone.
import { serialize } from 'node:v8';
import { replaceStandIns } from '../protocol/clone-recipes';
import { describeThrownWith, type Thrown } from '../protocol/thrown';
import { CopySerializer, isPlain, NodeCopier, OwnBytesDeserializer } from './clone';
import { NODE_RULES } from './clone-rules';

export const FRAME_HEADER = 4;

export interface CallRequest {
  name: string;
  args: readonly unknown[];
  /** Whether the caller takes frames of messages ahead of the outcome. */
  listens?: boolean;
}

export function checkMessage(message: unknown): void {
  if (message === undefined || typeof message === 'function' || typeof message === 'symbol') {
    throw new TypeError(`a message cannot be ${typeof message === 'undefined' ? '' : 'a '}${typeof message}`);
  }
}

function serializePlain(content: object): Buffer | undefined {
  try {
    return isPlain(content) ? serialize(content) : undefined;
  } catch {
    // V8 does not say where the fault is, and the copier will.
    return undefined;
  }
}

function serializeCopy(content: object): Buffer {
  const copier = new NodeCopier(NODE_RULES);
  const copy: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(content)) {
    copy[key] = copier.copyInto(copy, key === 'value' ? 'result' : key, value);
  }
  const { standIns } = copier;
  if (standIns.recipes.length > 0) copy.standIns = standIns;
  const serializer = new CopySerializer();
  serializer.writeHeader();
  serializer.writeValue(copy);
  return serializer.releaseBuffer();
}

export function encodeFrame(content: object): Buffer {
  const body = serializePlain(content) ?? serializeCopy(content);
  const frame = Buffer.allocUnsafe(FRAME_HEADER + body.length);
  frame.writeUInt32BE(body.length);
  frame.set(body, FRAME_HEADER);
  return frame;
}

export function decodeBody<T extends object>(body: Uint8Array): T {
  const deserializer = new OwnBytesDeserializer(body);
  deserializer.readHeader();
  const content = deserializer.readValue();
  if (content?.standIns) {
    replaceStandIns(content.standIns);
    delete content.standIns;
  }
  return content;
}

export function describeThrown(error: unknown): Thrown {
  return describeThrownWith(NODE_RULES, error);
}
