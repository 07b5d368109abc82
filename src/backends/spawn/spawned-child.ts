// What `zygote.fork` resolves to on the spawn backend, and the copying that stands in for handing over descriptors.
import type { ChildProcess, Serializable } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { serialize } from 'node:v8';
import { type Stdio, signalNumber } from '../../client/job';
import { Mailbox } from '../../client/mailbox';
import { encodeMessage, messageReader } from '../../client/messages';
import type { Child, ChildEvents } from '../../client/types';
import type { ExitStatus } from '../../linux/wait-status';
import type { Serialization } from '../../protocol/extension';
import { decodeBody } from '../../runtime/outcome';
import type { SpawnedNode } from './spawned-node';

/** A process that the child has left behind may hold its output open. */
const OUTPUT_WAIT_MS = 500;
const MAX_LEFT_OVER = 16 * 1024 * 1024;

interface Streams {
  stdin: Writable | null;
  stdout: Readable | null;
  stderr: Readable | null;
  /** Settles once the child has ended and its output has been copied. */
  copied: Promise<unknown>;
}

function writerTo(fd: number): Writable {
  if (fd === 1 || fd === 2) return fd === 1 ? process.stdout : process.stderr;
  return createWriteStream('', { fd, autoClose: false });
}

export function connectStreams(node: SpawnedNode, [input, ...outputs]: readonly Stdio[]): Streams {
  const { stdin, stdout, stderr } = node.process;
  const copies: Promise<unknown>[] = [];
  const [out = null, error = null] = [stdout, stderr].map((source, index) => {
    const target = outputs[index];
    const pipe = target === 'pipe' ? new PassThrough() : null;
    const copy = async (): Promise<void> => {
      const writer = typeof target === 'number' ? writerTo(target) : pipe;
      // Once the child has ended, its output is taken whether anybody reads or not.
      let hasEnded = false;
      void node.exited.then(() => {
        hasEnded = true;
        source?.resume();
      });
      let written: Promise<unknown> | undefined;
      source?.resume().on('data', (chunk) => {
        if (!writer) return;
        written = new Promise((resolve) => writer.write(chunk, resolve));
        if (!writer.writableNeedDrain || (hasEnded && writer.writableLength < MAX_LEFT_OVER)) return;
        source.pause();
        void written.then(() => source.resume());
      });
      if (writer !== process.stdout && writer !== process.stderr) writer?.on('error', () => source?.destroy());
      if (source) await finished(source).catch(() => {});
      if (!pipe) await written;
    };
    const copying = node.ready.then(copy, () => {}).finally(() => pipe?.end());
    if (!pipe) copies.push(copying);
    return pipe;
  });
  if (input !== 'pipe') stdin?.end();
  const copied = node.exited.then(() =>
    Promise.race([Promise.all(copies), sleep(OUTPUT_WAIT_MS, undefined, { ref: false })]),
  );
  return { stdin: input === 'pipe' ? stdin : null, stdout: out, stderr: error, copied };
}

export class SpawnedChild extends EventEmitter<ChildEvents> implements Child {
  readonly pid: number;
  readonly stdin: Writable | null;
  readonly stdout: Readable | null;
  readonly stderr: Readable | null;
  readonly exited: Promise<ExitStatus>;
  readonly #node: SpawnedNode;
  readonly #process: ChildProcess;
  readonly #serialization: Serialization;

  constructor(
    node: SpawnedNode,
    streams: Streams,
    serialization: Serialization,
    readonly pooled: boolean,
  ) {
    super();
    const mailbox = new Mailbox(this);
    this.#node = node;
    this.#process = node.process;
    this.#serialization = serialization;
    this.pid = node.process.pid as number;
    ({ stdin: this.stdin, stdout: this.stdout, stderr: this.stderr } = streams);
    (this as EventEmitter).on('newListener', mailbox.onListener);
    // Node's views lie in the chunk that it has read.
    const own = (message: unknown) =>
      serialization === 'json' ? message : decodeBody<{ message: unknown }>(serialize({ message })).message;
    node.process.on('message', (message) => mailbox.put(own(message))).on('disconnect', () => this.emit('disconnect'));
    const disconnected = node.process.connected ? once(node.process, 'disconnect').catch(() => {}) : undefined;
    this.exited = Promise.all([node.exited, disconnected, streams.copied]).then(([status]) => {
      process.nextTick(() => this.emit('exit', status.code, status.signal));
      return status;
    });
  }

  get connected(): boolean {
    return this.#process.connected;
  }

  kill(signal: NodeJS.Signals | number = 'SIGTERM'): boolean {
    return this.#node.kill(signalNumber('signal', signal));
  }

  send(message: unknown): boolean {
    // So it is refused, or changed, as on the fork backend.
    const [content] = messageReader(this.#serialization)(Buffer.from(encodeMessage(message, this.#serialization)));
    return this.connected && this.#process.send(content as Serializable, () => {});
  }

  disconnect(): void {
    if (this.connected) this.#process.disconnect();
  }
}
