// Descriptors that the kernel watches by itself, so that their number adds nothing to a poll.
import { ARCH } from './architecture';
import { own } from './descriptors';
import { libc, O_CLOEXEC } from './libc';

const [EPOLL_CTL_ADD, EPOLL_CTL_DEL] = [1, 2];
const [EVENT_WORDS, DATA] = [ARCH.epollEvent.bytes / 4, ARCH.epollEvent.data / 4];
const BATCH = 256;

export class EpollSet {
  private readonly events = new Int32Array(BATCH * EVENT_WORDS);

  /** `fd` can be read while a member is ready. */
  private constructor(readonly fd: number) {}

  /** Undefined if there is no descriptor left for it. */
  static open(): EpollSet | undefined {
    const fd = libc.epoll_create1(O_CLOEXEC);
    return fd < 0 ? undefined : new EpollSet(own(fd));
  }

  /** Takes the flags of poll(2). Returns false if the kernel refuses, as it does beyond a user's limit. */
  add(fd: number, events: number): boolean {
    this.events[0] = events;
    this.events[DATA] = fd;
    return libc.epoll_ctl(this.fd, EPOLL_CTL_ADD, fd, this.events) === 0;
  }

  /** Closing a member is not enough: it stays for as long as another process has the same socket open. */
  remove(fd: number): void {
    libc.epoll_ctl(this.fd, EPOLL_CTL_DEL, fd, null);
  }

  /** Does not wait. Of very many, the rest come with the next call. */
  listReady(): number[] {
    const length = Math.max(0, libc.epoll_wait(this.fd, this.events, BATCH, 0));
    return Array.from({ length }, (_, index) => this.events[index * EVENT_WORDS + DATA] as number);
  }
}
