// libuv's loops and thread pool across a fork. A child gets its own, and Node's teardown there leaves the zygote's alone.
import { stat } from 'node:fs';
import { declare, pointerAt, viewMemory } from '../linux/ffi';
import { linkCountOf } from '../linux/file-stamp';
import { systemError } from '../linux/libc';
import { offsetsOf, viewAround, wordsOf } from '../linux/memory';
import { blockSignals, unblockSignals } from '../linux/signals';
import { findLoopIn, loop } from '../node/event-loop';
import { internalBinding, onUse, unknownNode } from '../node/internals';
import { symbolAddress, V8_PLATFORM_WORDS, v8Platform } from '../node/symbols';

/** libuv's variables for its pool lie just before its default loop. */
const POOL_VARIABLES_BYTES = 256;

const loopFork = declare('int uv_loop_fork(uintptr_t)');
const asyncSend = declare('int uv_async_send(uintptr_t)');
const queueWork = declare('int uv_queue_work(uintptr_t, void*, uintptr_t, void*)');
const request = Buffer.from(new ArrayBuffer(512));
const doNothing = symbolAddress('getpid');

let poolVariables: Int32Array;
let poolCounts: number[] = [];

/** Gives a child its own epoll set, wake-up descriptor and signal pipe. libuv forgets the wake-ups in doing so. */
export function renewEventLoop(pendingWakeUps: readonly number[]): void {
  const result = loopFork(loop);
  if (result < 0) throw systemError('renew the event loop', -result);
  for (const handle of pendingWakeUps) asyncSend(handle);
}

/** libuv does so on first use, in a child again. Its threads leave signals to the main one. */
export function startThreadPool(onStarted?: () => void): void {
  blockSignals();
  // No hook sees the bare request, but nothing can wait for it either.
  if (onStarted) stat('/', onStarted);
  else queueWork(loop, request, doNothing, null);
  unblockSignals();
}

/** The variables that change from 0 to the number of threads as the pool starts. Call once, before it is used. */
export function findPoolCounts(): void {
  const memory = viewAround(loop - POOL_VARIABLES_BYTES / 2, POOL_VARIABLES_BYTES / 2);
  poolVariables = new Int32Array(memory.buffer);
  const [before, threads] = [poolVariables.slice(), linkCountOf('/proc/self/task')];
  startThreadPool();
  const size = linkCountOf('/proc/self/task') - threads;
  const indexes = size > 0 ? offsetsOf(memory, Int32Array.of(size)).map((offset) => offset / 4) : [];
  poolCounts = indexes.filter((index) => before[index] === 0);
}

/** At the exit libuv joins as many threads as it has counted, so a child counts none, or else starts its own. */
export function forgetThreadPool(): void {
  for (const index of poolCounts) poolVariables[index] = 0;
  if (poolCounts.length === 0) startThreadPool();
}

/** Node's tracing agent turns an event loop of its own as it ends. A child renews that loop only if it traces. */
export function abandonTracingAgent(): void {
  const owners = wordsOf(v8Platform, V8_PLATFORM_WORDS).filter((field) => findLoopIn(pointerAt(field)) !== undefined);
  const tracingLoop = findLoopIn(pointerAt(owners[0] ?? v8Platform));
  if (tracingLoop === undefined) throw unknownNode('its tracing loop was not found');
  // Node's own teardown skips a platform that is not up. Then comes a destructor, which skips a null pointer.
  const isPlatformUp = viewMemory(v8Platform, 1).fill(0);
  const atExit = declare('int __cxa_atexit(uintptr_t, uintptr_t, void*)');
  // Any function serves that takes one pointer and writes 8 zeros there.
  for (const field of owners) atExit(symbolAddress('pthread_rwlockattr_init'), field, null);
  onUse(internalBinding('trace_events').CategorySet.prototype, 'enable', () => {
    if (isPlatformUp[0] === 0) loopFork(tracingLoop);
    isPlatformUp[0] = 1;
  });
}
