// What travels between a process and the driver in init: frames of structured clones.
import type { Socket } from 'node:net';
import { deserialize, serialize } from 'node:v8';
import { FrameReader } from '../client/streams';
import { encodeFrame } from '../runtime/outcome';

/** Stamped on a call by the driver, from what the kernel says of the caller's socket. */
export interface Caller {
  pid: number;
  uid: number;
  gid: number;
}

/** The driver reads the envelope alone. `body` is serialized again, so that a bad one costs only its own call. */
export type Message =
  | { kind: 'call'; id: number; target: string; method: string; body: Uint8Array; offers: string[]; caller?: Caller }
  | { kind: 'reply'; id: number; body: Uint8Array; offers: string[] }
  | { kind: 'death'; target: string };

/** The driver's own object, which is the ServiceManager. Any other has a random name that only its holders know. */
export const CONTEXT_MANAGER = '';
export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;
const ENVELOPE_BYTES = 64 * 1024;

export function pack(content: unknown): Uint8Array {
  const body = serialize(content);
  if (body.length <= MAX_MESSAGE_BYTES) return body;
  throw Object.assign(new RangeError(`the message has ${body.length} bytes, and the limit is 16 MiB`), {
    name: 'TransactionTooLargeException',
  });
}

export function deadObjectError(): Error {
  return Object.assign(new Error('the process of that service has died'), { name: 'DeadObjectException' });
}

export function sendMessage(socket: Socket, message: Message): void {
  socket.write(encodeFrame(message));
}

function isMessage(message: Partial<Record<string, unknown>> | null): message is Message {
  const { kind, id, target, method, body, offers } = message ?? {};
  if (kind === 'death') return typeof target === 'string';
  const hasContent = typeof id === 'number' && body instanceof Uint8Array && Array.isArray(offers);
  return (
    hasContent && (kind === 'reply' || (kind === 'call' && typeof target === 'string' && typeof method === 'string'))
  );
}

/** Anything that is no message ends the connection. */
export function receiveMessages(socket: Socket, onMessage: (message: Message) => void): void {
  const frames = new FrameReader(MAX_MESSAGE_BYTES + ENVELOPE_BYTES);
  socket.on('data', (chunk) => {
    const messages: Message[] = [];
    try {
      for (const frame of frames.push(chunk)) {
        const message = deserialize(frame);
        if (!isMessage(message)) throw new Error('it is no message');
        messages.push(message);
      }
    } catch {
      socket.destroy();
    }
    messages.forEach(onMessage);
  });
}
