// Node aborts, or waits for ever, when it cannot start one of V8's threads. Trying first makes an error of that.

import { ARCH } from './architecture';
import { addressOf, declare } from './ffi';
import { linkCountOf } from './file-stamp';
import { EAGAIN, libc, systemError } from './libc';

const EXIT_WAIT_MICROSECONDS = 50;
const MAX_EXIT_WAITS = 1000;

const create = declare('int pthread_create(void*, void*, uintptr_t, uintptr_t)');
const join = declare('int pthread_join(uint64_t, void*)');
const post = declare('int sem_post(void*)');
const initialize = declare('int sem_init(void*, int, int)');
const usleep = declare('int usleep(int)');
const semaphore = new Uint8Array(new ArrayBuffer(ARCH.pthread.semaphoreBytes));

/** The kernel says EAGAIN for each of these. */
export function processLimitError(action: string): Error {
  const error = systemError(action, EAGAIN);
  error.message += '. A limit on processes (ulimit -u, pids.max) or on memory has been reached.';
  return error;
}

/** Starts `count` threads that only wait, and ends them again. */
export function checkCanStartThreads(count: number): void {
  const before = linkCountOf('/proc/self/task');
  const wait = libc.dlsym(null, 'sem_wait');
  const threads = new BigUint64Array(count);
  let started = 0;
  initialize(semaphore, 0, 0);
  while (started < count && create(threads.subarray(started), null, wait, addressOf(semaphore)) === 0) started++;
  for (let index = 0; index < started; index++) post(semaphore);
  for (const thread of threads.subarray(0, started)) join(thread, null);
  // A thread counts against the limit for a moment after it has been joined.
  for (let waits = 0; waits < MAX_EXIT_WAITS && linkCountOf('/proc/self/task') > before; waits++)
    usleep(EXIT_WAIT_MICROSECONDS);
  if (started < count) throw processLimitError("start V8's threads");
}
