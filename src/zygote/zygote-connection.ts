// One client's socket: bytes in, whole requests out, replies back. Nothing here ever waits for the client.
import { POLLERR, POLLHUP, POLLIN, POLLOUT } from '../core/poll-set';
import { close, waitFor } from '../linux/descriptors';
import { steadyNow } from '../linux/steady-clock';
import { MAX_DESCRIPTORS, receive, send } from '../linux/unix-socket';
import { RequestReader } from '../protocol/request';
import { Log } from '../runtime/log';
import { identifyPeer, type Peer } from './policy';
import type { SelectLoop, Step } from './select-loop';

/** From a request's first byte to its last. A connection that is between requests may stay silent for ever. */
const REQUEST_DEADLINE_MS = 5000;
/** A new connection is not silent yet: its request is on the way. */
const FIRST_REQUEST_GRACE_MS = 250;

const log = new Log('ZygoteServer');

export interface Request {
  args: string[];
  /** The handler has to close them. */
  fds: number[];
  /** Some descriptors were lost on the way, for want of room. */
  truncated: boolean;
}

export interface ConnectionOwner {
  readonly loop: SelectLoop;
  /** Must lead to one call of `reply`, `replyAndClose` or `close`, at once or later. */
  processCommand(connection: ZygoteConnection, request: Request): Step;
  forget(connection: ZygoteConnection): void;
}

export class ZygoteConnection {
  readonly peer: Peer;
  /** The child that an extended request started. It lives no longer than the connection. */
  child: number | undefined;
  /** Whether it is told when that child stops, and may signal its process group. */
  hasJobControl = false;
  private readonly acceptedAt = steadyNow();
  private readonly reader = new RequestReader();
  /** Descriptors that have come, each batch with the place in the stream where its chunk ended. */
  private batches: { at: number; fds: number[]; truncated: boolean }[] = [];
  private output: Uint8Array = new Uint8Array(0);
  private state: 'reading' | 'busy' | 'closing' | 'closed' = 'reading';
  private events: number = POLLIN;
  private hasEnded = false;

  constructor(
    readonly fd: number,
    readonly isPoolSocket: boolean,
    private readonly owner: ConnectionOwner,
  ) {
    this.peer = identifyPeer(fd);
    owner.loop.watchConnection(fd, POLLIN, (revents) => this.onReady(revents));
  }

  /** Whether closing it would cost the client no more than a new connection. */
  get isIdle(): boolean {
    if (this.state !== 'reading' || this.child !== undefined) return false;
    return steadyNow() - this.acceptedAt > FIRST_REQUEST_GRACE_MS && waitFor([this.fd], 0) < 0;
  }

  /** Whether part of a request or of a reply is still under way. */
  get isMidMessage(): boolean {
    return this.reader.pending || this.output.length > 0;
  }

  /** Answers the current request and goes on to the next. */
  reply(bytes: Uint8Array): void {
    if (this.state === 'busy') this.state = 'reading';
    this.write(bytes);
  }

  replyAndClose(bytes: Uint8Array): void {
    if (this.state !== 'closed') this.state = 'closing';
    this.write(bytes);
  }

  close(): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    for (const { fds } of this.batches) fds.forEach(close);
    this.owner.loop.cancel(this.serveNext);
    this.owner.loop.cancel(this.expire);
    this.owner.loop.drop(this.fd);
    this.owner.forget(this);
  }

  private write(bytes: Uint8Array): void {
    if (this.state === 'closed') return;
    this.output = this.output.length === 0 ? bytes : Buffer.concat([this.output, bytes]);
    try {
      if (this.output.length > 0) this.output = this.output.subarray(send(this.fd, this.output));
    } catch {
      this.close();
      return;
    }
    if (this.output.length > 0) this.listenFor(POLLOUT);
    else if (this.state === 'closing') this.close();
    else if (this.state === 'reading') this.awaitRequest();
  }

  /** Requests sent ahead are served one a round, and nothing more is read until they are done. */
  private awaitRequest(): void {
    const isBuffered = this.reader.pending || this.hasEnded;
    if (isBuffered) this.owner.loop.schedule(this.serveNext, 0);
    this.listenFor(isBuffered ? 0 : POLLIN);
  }

  private listenFor(events: number): void {
    if (events !== this.events) this.owner.loop.setEvents(this.fd, events);
    this.events = events;
  }

  private onReady(revents: number): Step {
    if (this.events === POLLIN) return this.read();
    if (revents & (POLLHUP | POLLERR)) this.close();
    else this.write(new Uint8Array(0));
  }

  private read(): Step {
    const received = receive(this.fd);
    if (!received) return;
    const { bytes, fds, truncated } = received;
    this.hasEnded = bytes.length === 0;
    if (this.hasEnded) this.reader.end();
    else this.reader.push(bytes);
    if (fds.length > 0 || truncated) this.batches.push({ at: this.reader.received, fds, truncated });
    return this.serveNext();
  }

  private readonly serveNext = (): Step => {
    let args: string[] | undefined;
    try {
      args = this.reader.next();
    } catch (error) {
      return this.fail((error as Error).message);
    }
    if (!args) return this.awaitRest();
    const mine = this.batches.filter(({ at }) => at <= this.reader.consumed);
    this.batches = this.batches.slice(mine.length);
    this.state = 'busy';
    this.owner.loop.cancel(this.expire);
    this.listenFor(0);
    const fds = mine.flatMap((batch) => batch.fds);
    return this.owner.processCommand(this, { args, fds, truncated: mine.some((batch) => batch.truncated) });
  };

  private awaitRest(): void {
    const { pending } = this.reader;
    if (this.batches.flatMap(({ fds }) => fds).length > MAX_DESCRIPTORS) this.fail('Too many descriptors');
    else if (!this.hasEnded) {
      if (pending) this.owner.loop.schedule(this.expire, REQUEST_DEADLINE_MS);
      this.listenFor(POLLIN);
    } else if (pending) this.fail('Truncated request');
    else if (this.child === undefined) this.close();
    // A client that has only stopped writing still gets its child's exit status.
    else this.listenFor(0);
  }

  private readonly expire = (): void => {
    // With bytes waiting, it is the zygote that is late.
    if (waitFor([this.fd], 0) >= 0) this.owner.loop.schedule(this.expire, 0);
    else this.fail(`Request not complete after ${REQUEST_DEADLINE_MS} ms`);
  };

  private fail(reason: string): void {
    log.e(`Closing the connection of pid ${this.peer.pid}: ${reason}`);
    this.close();
  }
}
