import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { release } from '../linux/descriptors';

/** Hands a descriptor to Node's event loop. Its owner learns of a failure from `close`. */
export function openSocket(fd: number, readable: boolean, writable: boolean): Socket {
  return new Socket({ fd: release(fd), readable, writable }).on('error', () => {});
}

/**
 * A child's stdout or stderr. Once the child has ended, the rest is taken out of the socket whether anybody reads
 * or not: it can still be read later, and an unread stream holds no descriptor.
 */
export function openOutput(fd: number, ended: Promise<unknown>): Readable {
  const socket = openSocket(fd, true, false);
  // More than a socket holds comes from a process that the child left behind, which is then made to wait again.
  const MAX_LEFT_OVER = 16 * 1024 * 1024;
  let hasEnded = false;
  const output = new Readable({
    read: () => socket.resume(),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  socket.on('data', (chunk) => {
    if (!output.push(chunk) && !(hasEnded && output.readableLength < MAX_LEFT_OVER)) socket.pause();
  });
  socket.on('close', () => output.push(null));
  const drain = (): void => {
    hasEnded = true;
    socket.resume();
  };
  ended.then(drain, drain);
  return output;
}

/** Collects chunks and cuts out the bodies that follow each 4-byte length. */
export class FrameReader {
  private chunks: Buffer[] = [];
  private size = 0;
  private needed = 4;

  constructor(private readonly maxBytes = Number.POSITIVE_INFINITY) {}

  *push(chunk: Buffer): Generator<Buffer> {
    this.chunks.push(chunk);
    this.size += chunk.length;
    while (this.size >= this.needed) {
      const bytes = this.chunks.length > 1 ? Buffer.concat(this.chunks) : (this.chunks[0] as Buffer);
      const end = 4 + bytes.readUInt32BE();
      if (end > this.maxBytes) throw new RangeError(`a frame of ${end} bytes is over the limit`);
      const isWhole = end <= bytes.length;
      const rest = isWhole ? bytes.subarray(end) : bytes;
      this.chunks = rest.length > 0 ? [rest] : [];
      this.size = rest.length;
      this.needed = isWhole ? 4 : end;
      if (isWhole) yield bytes.subarray(4, end);
    }
  }
}

/** Collects chunks and cuts out lines of JSON. */
export class JsonLineReader {
  private start: Buffer[] = [];

  *push(chunk: Buffer): Generator<unknown> {
    let from = 0;
    for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10, from)) {
      const line = Buffer.concat([...this.start.splice(0), chunk.subarray(from, end)]);
      from = end + 1;
      yield JSON.parse(line.toString());
    }
    if (from < chunk.length) this.start.push(chunk.subarray(from));
  }
}
