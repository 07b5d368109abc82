// The two formats of Node's IPC channel. The child's end of it is Node's own.
import { DefaultDeserializer, DefaultSerializer } from 'node:v8';
import type { Serialization } from '../protocol/extension';
import { FrameReader, JsonLineReader } from './streams';

/** Node writes this before a typed array, and another tag before a plain copy of any other native object. */
const VIEW_TAG = 0;

interface HostObjects {
  _writeHostObject(view: unknown): void;
  _readHostObject(): unknown;
}

class MessageSerializer extends DefaultSerializer {
  _writeHostObject(view: unknown): void {
    this.writeUint32(VIEW_TAG);
    (DefaultSerializer.prototype as unknown as HostObjects)._writeHostObject.call(this, view);
  }
}

class MessageDeserializer extends DefaultDeserializer {
  _readHostObject(): unknown {
    if (this.readUint32() !== VIEW_TAG) return this.readValue();
    return (DefaultDeserializer.prototype as unknown as HostObjects)._readHostObject.call(this);
  }
}

export function checkMessage(message: unknown): void {
  if (message === undefined || typeof message === 'function' || typeof message === 'symbol') {
    throw new TypeError(`a message cannot be ${typeof message === 'undefined' ? '' : 'a '}${typeof message}`);
  }
}

export function encodeMessage(message: unknown, serialization: Serialization): Buffer | string {
  checkMessage(message);
  if (serialization === 'json') return `${JSON.stringify(message)}\n`;
  const serializer = new MessageSerializer();
  serializer.writeRawBytes(new Uint8Array(4));
  serializer.writeHeader();
  serializer.writeValue(message);
  const frame = serializer.releaseBuffer();
  frame.writeUInt32BE(frame.length - 4);
  return frame;
}

/** Returns a function from each chunk to the messages that it completes. */
export function messageReader(serialization: Serialization): (chunk: Buffer) => Iterable<unknown> {
  if (serialization === 'json') {
    const lines = new JsonLineReader();
    return (chunk) => lines.push(chunk);
  }
  const frames = new FrameReader();
  return function* (chunk) {
    for (const body of frames.push(chunk)) {
      const deserializer = new MessageDeserializer(body);
      deserializer.readHeader();
      yield deserializer.readValue();
    }
  };
}
