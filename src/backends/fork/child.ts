// What `zygote.fork` resolves to.
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { signalNumber } from '../../client/job';
import { Mailbox } from '../../client/mailbox';
import { encodeMessage, messageReader } from '../../client/messages';
import type { Child, ChildEvents } from '../../client/types';
import { duplicate } from '../../linux/descriptors';
import type { ExitStatus } from '../../linux/wait-status';
import { openOutput, openSocket } from '../../node/streams';
import type { Serialization } from '../../protocol/extension';
import type { Session } from './session';
import type { Launched } from './zygote-process';

export class ChildProcess extends EventEmitter<ChildEvents> implements Child {
  pid = 0;
  pooled = false;
  connected = true;
  readonly stdin: Writable | null;
  readonly stdout: Readable | null;
  readonly stderr: Readable | null;
  readonly exited: Promise<ExitStatus>;
  readonly #session: Session;
  readonly #serialization: Serialization;
  readonly #channel: number;
  readonly #reader: Socket;
  #writer: Socket | undefined;
  readonly #mailbox = new Mailbox(this);

  constructor({ session, pipes: [stdin, stdout, stderr], channel }: Launched, serialization: Serialization) {
    super();
    this.#session = session;
    this.#serialization = serialization;
    this.#channel = channel;
    this.#reader = openSocket(channel, true, false);
    this.stdin = stdin === undefined ? null : openSocket(stdin, false, true);
    this.stdout = stdout === undefined ? null : openOutput(stdout, session.exited);
    this.stderr = stderr === undefined ? null : openOutput(stderr, session.exited);
    this.exited = this.#awaitEnd(this.#readMessages());
    this.exited.catch(() => {});
    (this as EventEmitter).on('newListener', this.#mailbox.onListener);
  }

  kill(signal: NodeJS.Signals | number = 'SIGTERM'): boolean {
    return this.#session.signal(signalNumber('signal', signal), 'child');
  }

  send(message: unknown): boolean {
    const bytes = encodeMessage(message, this.#serialization);
    return this.#isOpen() && this.#openWriter().write(bytes);
  }

  disconnect(): void {
    if (this.#isOpen()) this.#openWriter().end();
    this.connected = false;
  }

  #isOpen(): boolean {
    return this.connected && !this.#reader.destroyed;
  }

  /** A socket of its own, because a failed write would take the unread messages with it. */
  #openWriter(): Socket {
    this.#writer ??= openSocket(duplicate(this.#channel), false, true);
    return this.#writer;
  }

  #readMessages(): Promise<void> {
    const read = messageReader(this.#serialization);
    this.#reader.on('data', (chunk) => {
      const messages: unknown[] = [];
      try {
        for (const message of read(chunk)) messages.push(message);
      } catch (error) {
        process.emitWarning(`child ${this.pid} wrote something that is not a message to its channel: ${error}`);
        this.#reader.destroy();
      }
      for (const message of messages) this.#mailbox.put(message);
    });
    return new Promise((resolve) => {
      this.#reader.on('close', () => {
        this.connected = false;
        this.#writer?.destroy();
        resolve();
        this.emit('disconnect');
      });
    });
  }

  async #awaitEnd(disconnected: Promise<void>): Promise<ExitStatus> {
    let status: ExitStatus = { code: null, signal: null };
    try {
      status = await this.#session.exited;
      await disconnected;
      return status;
    } finally {
      this.#reader.destroy();
      this.stdin?.destroy();
      process.nextTick(() => this.emit('exit', status.code, status.signal));
    }
  }
}
