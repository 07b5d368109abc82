import { expectInteger } from './expect';
import { Core } from './instance';

export const POLLIN = 0x1;
export const POLLOUT = 0x4;
export const POLLERR = 0x8;
export const POLLHUP = 0x10;
export const POLLNVAL = 0x20;

const POLLFD_SIZE = 8;
const MAX_FD = 0x7fffffff;
const MAX_EVENTS = 0xffff;

/** The descriptors of a select loop. One round is: poll(2) on pollfds(), beginRound(), then next() until -1. */
export class PollSet {
  readonly #core = new Core().exports;
  #view = new Uint8Array(0);

  get size(): number {
    return this.#core.pollSize();
  }

  /** What poll(2) reported for the descriptor that next() last returned. */
  get revents(): number {
    return this.#core.pollRevents();
  }

  add(fd: number, events: number): void {
    expectInteger('fd', fd, MAX_FD);
    expectInteger('events', events, MAX_EVENTS);
    if (!this.#core.pollAdd(fd, events)) throw new Error(`cannot add fd ${fd}: it is already in the poll set`);
  }

  /** Events that are no longer asked for are dropped from the current round too. */
  modify(fd: number, events: number): void {
    expectInteger('fd', fd, MAX_FD);
    expectInteger('events', events, MAX_EVENTS);
    if (!this.#core.pollModify(fd, events)) throw new Error(`cannot modify fd ${fd}: it is not in the poll set`);
  }

  /** Returns whether the descriptor was in the set. */
  remove(fd: number): boolean {
    expectInteger('fd', fd, MAX_FD);
    return this.#core.pollRemove(fd) !== 0;
  }

  /** The live array of `size` entries. Ask before every poll: add and remove outdate an earlier view. */
  pollfds(): Uint8Array {
    const address = this.#core.pollEntries();
    const length = this.size * POLLFD_SIZE;
    // A view detached by growth has offset and length 0, so it is replaced here as well.
    if (this.#view.byteOffset !== address || this.#view.length !== length) {
      this.#view = new Uint8Array(this.#core.memory.buffer, address, length);
    }
    return this.#view;
  }

  beginRound(): void {
    this.#core.pollBeginRound();
  }

  /** The next ready descriptor or -1, in Android's order: latest added first, so the listener comes last. */
  next(): number {
    return this.#core.pollNext();
  }
}
