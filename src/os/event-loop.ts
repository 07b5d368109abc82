// libuv's loop and thread pool across a fork.
import { stat } from 'node:fs';
import { declare, intAt, pointerAt } from './ffi';
import { systemError } from './libc';

// Offsets in uv_loop_t and uv_handle_t, which libuv's ABI fixes.
const LOOP_HANDLES = 16;
const LOOP_ACTIVE_REQUESTS = 32;
const HANDLE_QUEUE = 32;
const ASYNC_PENDING = 120;
const UV_ASYNC = 1;

const loop = declare('uintptr_t uv_default_loop()')();
const loopFork = declare('int uv_loop_fork(uintptr_t)');
const asyncSend = declare('int uv_async_send(uintptr_t)');
const isClosing = declare('int uv_is_closing(uintptr_t)');
const handleType = declare('int uv_handle_get_type(uintptr_t)');

/** The async handles that have been woken and not yet run, such as the one for V8's foreground tasks. */
export function listPendingWakeUps(): number[] {
  const pending: number[] = [];
  for (let link = pointerAt(loop + LOOP_HANDLES); link !== loop + LOOP_HANDLES; link = pointerAt(link)) {
    const handle = link - HANDLE_QUEUE;
    if (handleType(handle) === UV_ASYNC && !isClosing(handle) && intAt(handle + ASYNC_PENDING)) pending.push(handle);
  }
  return pending;
}

/** Gives a child its own epoll set, wake-up descriptor and signal pipe. libuv forgets the wake-ups in doing so. */
export function renewEventLoop(pendingWakeUps: readonly number[]): void {
  const result = loopFork(loop);
  if (result < 0) throw systemError('renew the event loop', -result);
  for (const handle of pendingWakeUps) asyncSend(handle);
}

/** File, DNS, crypto and zlib work that has not finished. */
export function countActiveRequests(): number {
  return intAt(loop + LOOP_ACTIVE_REQUESTS);
}

/** libuv starts its pool on first use, in a child again. */
export function startThreadPool(): Promise<unknown> {
  return new Promise((resolve) => stat('/', resolve));
}
