import { POLLIN } from '../core/poll-set';
import { ARCH } from './architecture';
import { own } from './descriptors';
import { check, EINTR, errno, libc, O_CLOEXEC } from './libc';

const EPOLL_CTL_ADD = 1;
const EPOLLEXCLUSIVE = 1 << 28;
const [EVENT_WORDS, DATA] = [ARCH.epollEvent.bytes / 4, ARCH.epollEvent.data / 4];

/**
 * Takes a place in the line of processes that wait on one listener: a connection wakes only the first of them.
 * The function returned blocks until it is this process's turn, `cancel` can be read, or the time is up.
 */
export function joinAcceptQueue(listener: number, cancel: number): (timeout: number) => 'turn' | 'cancelled' | 'idle' {
  const epoll = own(check(libc.epoll_create1(O_CLOEXEC), 'make an epoll set'));
  const events = new Int32Array(2 * EVENT_WORDS);
  const watch = (fd: number, flags: number): number => {
    events[0] = flags;
    events[DATA] = fd;
    return libc.epoll_ctl(epoll, EPOLL_CTL_ADD, fd, events);
  };
  check(watch(cancel, POLLIN), 'watch a descriptor');
  check(watch(listener, POLLIN | EPOLLEXCLUSIVE), 'watch the pool socket');
  return (timeout) => {
    let count: number;
    do count = libc.epoll_wait(epoll, events, 2, timeout);
    while (count < 0 && errno() === EINTR);
    if (check(count, 'wait for a connection') === 0) return 'idle';
    return count === 1 && events[DATA] === listener ? 'turn' : 'cancelled';
  };
}
