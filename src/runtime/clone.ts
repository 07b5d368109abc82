// V8's serializer, brought to give what structuredClone gives. Its bytes stay those that Node's own reader knows.
import { types } from 'node:util';
import { DefaultDeserializer, DefaultSerializer, Serializer } from 'node:v8';
import type { Internal } from '../node/internals';
import { Copier, type Kind, tagOf } from '../protocol/copier';

/** Node's number for a Buffer among the views. */
const BUFFER_TYPE = 10;

const { getPrototypeOf, keys, values } = Object;
// A job may have broken the built-ins, and its result must still get out.
const uncurry = (method: unknown) => Function.prototype.call.bind(method as () => unknown);
const getterOf = uncurry((Object.prototype as Internal).__lookupGetter__);
const [has, add] = [uncurry(Set.prototype.has), uncurry(Set.prototype.add)];

const isPrimitive = (value: unknown): boolean =>
  value === null || (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol');

/** Whether V8 alone gets it right. Looking runs no getter of an object, so that each runs once. */
export function isPlain(value: unknown, seen = new Set<object>()): boolean {
  if (typeof value !== 'object' || value === null) return isPrimitive(value);
  if (has(seen, value)) return true;
  if (types.isProxy(value)) return false;
  const prototype = getPrototypeOf(value);
  if (prototype === Buffer.prototype || prototype === Date.prototype) return true;
  if (prototype !== Array.prototype) {
    if (prototype !== Object.prototype && prototype !== null) return false;
    const names = keys(value);
    for (let index = 0; index < names.length; index++) if (getterOf(value, names[index])) return false;
  }
  const inner = values(value);
  add(seen, value);
  for (let index = 0; index < inner.length; index++) if (!isPlain(inner[index], seen)) return false;
  return true;
}

/** V8 hands Node either every view or none. So that it writes the others itself, a Buffer goes as a native object. */
const buffers = new WeakMap<object, Buffer>();

export class NodeCopier extends Copier {
  protected override copyObject(value: object, kind: Kind): unknown {
    // Listing the keys of a long array takes many times as long as writing it.
    if (kind === 'record' && Array.isArray(value) && values(value).every(isPrimitive))
      return this.remember(value, value);
    if (kind !== 'whole' || !Buffer.isBuffer(value)) return super.copyObject(value, kind);
    const carrier = new Serializer();
    buffers.set(carrier, value);
    return this.remember(value, carrier);
  }

  protected override nameOf(value: object): string {
    if (types.isProxy(value)) return 'Proxy';
    const isMemory = ArrayBuffer.isView(value) || types.isArrayBuffer(value);
    if (!isMemory) return super.nameOf(value);
    return `${tagOf(value)} on ${types.isSharedArrayBuffer((value as Internal).buffer) ? 'shared' : 'detached'} memory`;
  }
}

/** Writes what a NodeCopier has made, or else a plain value, whose only views are Buffers. */
export class CopySerializer extends DefaultSerializer {
  constructor(isPlainValue = false) {
    super();
    (this as Internal)._setTreatArrayBufferViewsAsHostObjects(isPlainValue);
  }

  _writeHostObject(carrier: object): void {
    const buffer = buffers.get(carrier) ?? (carrier as Buffer);
    this.writeUint32(BUFFER_TYPE);
    this.writeUint32(buffer.length);
    this.writeRawBytes(buffer);
  }
}

/** The same view, in a buffer that holds nothing else. */
function withOwnBytes(view: ArrayBufferView): ArrayBufferView {
  const bytes = (view.buffer as ArrayBuffer).slice(view.byteOffset, view.byteOffset + view.byteLength);
  return Buffer.isBuffer(view) ? Buffer.from(bytes) : new (view.constructor as DataViewConstructor)(bytes);
}

export class OwnBytesDeserializer extends DefaultDeserializer {
  /** Node's views lie in the message, or in its pool of Buffers. */
  _readHostObject(): unknown {
    return withOwnBytes((DefaultDeserializer.prototype as Internal)._readHostObject.call(this));
  }
}
