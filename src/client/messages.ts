// What a child is sent: a call, or messages in the two formats of Node's IPC channel, whose far end is Node's own.
import { FrameReader, JsonLineReader } from '../node/streams';
import type { Serialization } from '../protocol/extension';
import { CopySerializer, isPlain, NodeCopier, OwnBytesDeserializer } from '../runtime/clone';
import { NODE_RULES } from '../runtime/clone-rules';
import { checkMessage, encodeFrame } from '../runtime/outcome';
import type { Call } from './backend';
import { unsendableArguments } from './common-options';

/** Node writes this before a typed array, and another tag before a plain copy of any other native object. */
const VIEW_TAG = 0;

class MessageSerializer extends CopySerializer {
  override _writeHostObject(carrier: object): void {
    this.writeUint32(VIEW_TAG);
    super._writeHostObject(carrier);
  }
}

class MessageDeserializer extends OwnBytesDeserializer {
  override _readHostObject(): unknown {
    return this.readUint32() === VIEW_TAG ? super._readHostObject() : this.readValue();
  }
}

export function encodeCall({ name, args, hear }: Call): Buffer {
  try {
    return encodeFrame(hear ? { name, args, listens: true } : { name, args });
  } catch (cause) {
    throw unsendableArguments(name, cause);
  }
}

export function encodeMessage(message: unknown, serialization: Serialization): Buffer | string {
  checkMessage(message);
  if (serialization === 'json') return `${JSON.stringify(message)}\n`;
  // Node's end of the channel knows no stand-ins.
  const isPlainValue = isPlain(message);
  const content = isPlainValue
    ? message
    : new NodeCopier({ kindOf: NODE_RULES.kindOf }).copyInto({}, 'message', message);
  const serializer = new MessageSerializer(isPlainValue);
  serializer.writeRawBytes(new Uint8Array(4));
  serializer.writeHeader();
  serializer.writeValue(content);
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
