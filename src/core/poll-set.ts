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

/**
 * The descriptors of a select loop. One round is: poll(2) on pollfds(), beginRound(), then next() until -1.
 * It calls the core once, and once more if descriptors have come or gone since the last.
 */
export class PollSet {
  readonly #core = new Core().exports;
  readonly #collect = this.#core.pollCollect;
  #words = new Int32Array(this.#core.memory.buffer);
  #pollfds: Uint8Array | undefined;
  #size = 0;
  /** The word of the core's ready list that is served next. */
  #cursor = this.#collect() >> 2;
  #revents = 0;

  get size(): number {
    return this.#size;
  }

  /** What poll(2) reported for the descriptor that next() last returned. */
  get revents(): number {
    return this.#revents;
  }

  add(fd: number, events: number): void {
    expectInteger('fd', fd, MAX_FD);
    expectInteger('events', events, MAX_EVENTS);
    if (!this.#core.pollAdd(fd, events)) throw new Error(`cannot add fd ${fd}: it is already in the poll set`);
    // Growing the memory detaches a view, which then has no length.
    if (this.#words.length === 0) this.#words = new Int32Array(this.#core.memory.buffer);
    this.#resize(1);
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
    if (!this.#core.pollRemove(fd)) return false;
    this.#resize(-1);
    return true;
  }

  /** The live array of `size` entries. Ask before every poll: add and remove outdate an earlier view. */
  pollfds(): Uint8Array {
    this.#pollfds ??= new Uint8Array(this.#words.buffer, this.#core.pollEntries(), this.#size * POLLFD_SIZE);
    return this.#pollfds;
  }

  beginRound(): void {
    this.#cursor = this.#collect() >> 2;
  }

  /** The next ready descriptor or -1, in Android's order: latest added first, so the listener comes last. */
  next(): number {
    const words = this.#words;
    for (;;) {
      const entry = (words[this.#cursor] as number) >> 2;
      if (entry === 0) return -1;
      this.#cursor++;
      // Read from the entry itself, which an earlier handler of this round may have changed.
      const revents = (words[entry + 1] as number) >>> 16;
      if (revents === 0) continue;
      this.#revents = revents;
      return words[entry] as number;
    }
  }

  #resize(change: number): void {
    this.#size += change;
    this.#pollfds = undefined;
  }
}
