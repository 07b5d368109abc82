// libuv's loop and thread pool across a fork.
import { stat } from 'node:fs';
import { declare, intAt, pointerAt, viewMemory } from '../linux/ffi';
import { systemError } from '../linux/libc';
import { contains, readableMappings } from '../linux/memory';
import { unknownNode } from './internals';

// Offsets in uv_loop_t and uv_handle_t, which libuv's ABI fixes.
const LOOP_HANDLES = 16;
const LOOP_ACTIVE_REQUESTS = 32;
const LOOP_INTERNAL_FIELDS = 40;
const HANDLE_LOOP = 8;
const HANDLE_QUEUE = 32;
const ASYNC_PENDING = 120;
const [UV_ASYNC, UV_TIMER] = [1, 13];
// Among the internal fields: the counts of turns and events, and last of them the idle time.
const [METRICS, METRICS_BYTES] = [8, 144];
const MAX_LOOP_OFFSET = 64;

export const loop = declare('uintptr_t uv_default_loop()')();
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

/** The timer behind `setTimeout`, which is a field of Node's Environment. */
export function findFirstTimer(): number {
  for (let link = pointerAt(loop + LOOP_HANDLES); link !== loop + LOOP_HANDLES; link = pointerAt(link)) {
    if (handleType(link - HANDLE_QUEUE) === UV_TIMER) return link - HANDLE_QUEUE;
  }
  throw unknownNode('its timer was not found');
}

export function viewLoopMetrics(): Buffer {
  const metrics = viewMemory(pointerAt(loop + LOOP_INTERNAL_FIELDS) + METRICS, METRICS_BYTES);
  const idle = metrics.readBigUInt64LE(METRICS_BYTES - 8);
  metrics.writeBigUInt64LE(idle + 1n, METRICS_BYTES - 8);
  const isRight = BigInt(declare('uint64_t uv_metrics_idle_time(uintptr_t)')(loop)) === idle + 1n;
  metrics.writeBigUInt64LE(idle, METRICS_BYTES - 8);
  if (!isRight) throw unknownNode("its event loop's idle time was not found");
  return metrics;
}

/** Another loop, which is an early field of an object. Its first handle points back at it. */
export function findLoopIn(object: number): number | undefined {
  const mappings = readableMappings();
  const isReadable = (address: number): boolean => mappings.some((mapping) => contains(mapping, address, 8));
  const isLoop = (address: number): boolean => {
    const back = isReadable(address + LOOP_HANDLES)
      ? pointerAt(address + LOOP_HANDLES) - HANDLE_QUEUE + HANDLE_LOOP
      : 0;
    return address !== loop && isReadable(back) && pointerAt(back) === address;
  };
  return Array.from({ length: MAX_LOOP_OFFSET / 8 }, (_, word) => object + 8 * word).find(isLoop);
}
