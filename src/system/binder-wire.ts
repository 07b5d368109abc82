// What travels between a process and the driver in init: frames of a line of JSON and a body.
import type { Socket } from 'node:net';
import { serialize } from 'node:v8';
import { FrameReader } from '../node/streams';
import { FRAME_HEADER } from '../runtime/outcome';
import { describe } from '../runtime/usage';

/** Stamped on a call by the driver, from what the kernel says of the caller's socket. */
export interface Caller {
  pid: number;
  uid: number;
  gid: number;
}

/** The driver reads no structured clone, of which a few bytes can make V8 allocate hundreds of megabytes. */
export type Message =
  | { kind: 'call'; id: number; target: string; method: string; body: Uint8Array; offers: string[]; caller?: Caller }
  | { kind: 'reply'; id: number; body: Uint8Array; offers: string[] }
  | { kind: 'death'; target: string };

/** The driver's own object, which passes calls about names on to the ServiceManager. Any other has a random name that only its holders know. */
export const CONTEXT_MANAGER = '';
export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;
/** Of an object or a method. With it, no call outgrows its frame when the driver adds the caller. */
export const MAX_NAME_LENGTH = 1024;
export const FIRST_APPLICATION_UID = 10_000;
const ENVELOPE_BYTES = 1024 * 1024;
const MAX_MANAGER_CALL_BYTES = 64 * 1024;

const decoder = new TextDecoder();

export function pack(content: unknown): Uint8Array {
  const body = serialize(content);
  if (body.length <= MAX_MESSAGE_BYTES) return body;
  throw Object.assign(new RangeError(`the message has ${body.length} bytes, and the limit is 16 MiB`), {
    name: 'TransactionTooLargeException',
  });
}

export function checkShortText(what: string, value: unknown, max: number): string {
  if (typeof value === 'string' && value.length <= max) return value;
  throw new TypeError(`${what} must be a string of up to ${max} characters, but is ${describe(value).slice(0, 80)}`);
}

export function deadObjectError(): Error {
  return Object.assign(new Error('the process of that service has died'), { name: 'DeadObjectException' });
}

/** The driver reads these arguments itself, so they are JSON. */
export function packForManager(values: readonly unknown[]): Uint8Array {
  return Buffer.from(JSON.stringify(values));
}

export function unpackForManager(body: Uint8Array): unknown[] {
  if (body.length > MAX_MANAGER_CALL_BYTES)
    throw new RangeError(`the arguments have ${body.length} bytes, and the ServiceManager's limit is 64 KiB`);
  const values = parseJson(body);
  if (Array.isArray(values)) return values;
  throw new TypeError("the ServiceManager's arguments must be a JSON list");
}

export function encodeMessage(message: Message): Buffer {
  const { body = new Uint8Array(0), ...envelope }: { kind: string; body?: Uint8Array } = message;
  const frame = Buffer.concat([Buffer.alloc(FRAME_HEADER), Buffer.from(`${JSON.stringify(envelope)}\n`), body]);
  frame.writeUInt32BE(frame.length - FRAME_HEADER);
  return frame;
}

export function sendMessage(socket: Socket, message: Message): void {
  socket.write(encodeMessage(message));
}

function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decoder.decode(bytes));
  } catch {
    return undefined;
  }
}

function refuse(part: string): never {
  throw new TypeError(`a Binder message has a malformed ${part}`);
}

const integer = (part: string, value: unknown): number =>
  Number.isSafeInteger(value) ? (value as number) : refuse(part);
const name = (part: string, value: unknown): string =>
  typeof value === 'string' && value.length <= MAX_NAME_LENGTH ? value : refuse(part);
const fieldsOf = (part: string, value: unknown): Record<string, unknown> =>
  typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : refuse(part);

function decodeCaller(caller: unknown): Caller {
  const { pid, uid, gid } = fieldsOf('caller', caller);
  return { pid: integer('caller', pid), uid: integer('caller', uid), gid: integer('caller', gid) };
}

/** Only known fields are kept, so whatever is accepted can also be passed on. */
function decodeMessage(frame: Buffer): Message {
  const end = frame.subarray(0, ENVELOPE_BYTES).indexOf('\n');
  const envelope = end < 0 ? undefined : parseJson(frame.subarray(0, end));
  const { kind, id, target, method, offers, caller } = fieldsOf('envelope', envelope);
  if (kind === 'death') return { kind, target: name('target', target) };
  if (kind !== 'call' && kind !== 'reply') refuse('kind');
  const content = {
    id: integer('id', id),
    body: frame.length - end - 1 <= MAX_MESSAGE_BYTES ? frame.subarray(end + 1) : refuse('body'),
    offers: Array.isArray(offers) ? offers.map((offer) => name('offer', offer)) : refuse('list of offers'),
  };
  if (kind === 'reply') return { kind, ...content };
  const call = { target: name('target', target), method: name('method', method), ...content };
  return caller === undefined ? { kind, ...call } : { kind, ...call, caller: decodeCaller(caller) };
}

/** Once `push` has thrown, the stream is beyond repair. */
export class MessageReader {
  private readonly frames = new FrameReader(FRAME_HEADER + ENVELOPE_BYTES + MAX_MESSAGE_BYTES);

  *push(chunk: Buffer): Generator<Message> {
    for (const frame of this.frames.push(chunk)) yield decodeMessage(frame);
  }
}

/** Anything that is no message ends the connection. */
export function receiveMessages(socket: Socket, onMessage: (message: Message) => void): void {
  const reader = new MessageReader();
  socket.on('data', (chunk) => {
    const messages: Message[] = [];
    try {
      for (const message of reader.push(chunk)) messages.push(message);
    } catch {
      socket.destroy();
    }
    messages.forEach(onMessage);
  });
}
