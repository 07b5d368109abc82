// Stops and starts V8's worker threads, which fork(2) would not copy.
// They stay parked while a zygote serves, so a fork pays for no stop. What V8 queues meanwhile is kept.

import { ARCH } from '../linux/architecture';
import { waitFor } from '../linux/descriptors';
import { addressOf, declare, methodAt, pointerAt, viewMemory } from '../linux/ffi';
import { findMapping, readableMappings, wordsOf } from '../linux/memory';
import { checkFreeDescriptors } from '../linux/resource-limits';
import { checkCanStartThreads } from '../linux/thread-limits';
import { unknownNode } from '../node/internals';
import { nodeFunction, symbolAddress, V8_PLATFORM_WORDS, v8Platform } from '../node/symbols';

const { mutexBytes, conditionBytes } = ARCH.pthread;
// NodePlatform holds a shared_ptr to the WorkerThreadsTaskRunner, which lies inside the pointer's control block.
const RUNNER_POINTER = 0x50 + mutexBytes;
const RUNNER_IN_BLOCK = 0x10;
const DISPOSE_SLOT = 2;
// The runner starts with its task queue: a mutex, two conditions, a count, the stopped flag and the tasks.
const TASKS_AVAILABLE = mutexBytes;
const QUEUE_STATE = mutexBytes + 2 * conditionBytes;
const STOPPED = QUEUE_STATE + 4;
const [DEQUE_BYTES, PRIORITY_QUEUE_BYTES] = [80, 32];
/** The scheduler's thread has an event loop of its own. */
const SCHEDULER_DESCRIPTORS = 6;

const method = (result: string, parameters: string, ...names: string[]) =>
  nodeFunction(
    result,
    names.map((name) => `_ZN4node23WorkerThreadsTaskRunner${name}`),
    parameters,
  );
const construct = method('void', 'uintptr_t, int, int', 'C1Ei', 'C1EiNS_21PlatformDebugLogLevelE');
const drain = method('void', 'uintptr_t', '13BlockingDrainEv');
const shutdown = method('void', 'uintptr_t, void*', '8ShutdownEv', '8ShutdownERKSt8functionIFvvEE');
const countThreads = nodeFunction('int', ['_ZNK4node23WorkerThreadsTaskRunner21NumberOfWorkerThreadsEv'], 'uintptr_t');
const countOnPlatform = nodeFunction('int', ['_ZN4node12NodePlatform21NumberOfWorkerThreadsEv'], 'uintptr_t');
const lock = declare('void uv_mutex_lock(uintptr_t)');
const unlock = declare('void uv_mutex_unlock(uintptr_t)');
const broadcast = declare('void uv_cond_broadcast(uintptr_t)');
const allocatedSize = declare('size_t malloc_usable_size(uintptr_t)');
const emptyStdFunction = new Uint8Array(64);

const { runner, threads } = findRunner();
/** Made once: a collection under the queue's lock would post a task, and wait for that lock. */
const tasksAvailable = runner + TASKS_AVAILABLE;
const block = viewMemory(runner - RUNNER_IN_BLOCK, allocatedSize(runner - RUNNER_IN_BLOCK));
const dispose = methodAt(pointerAt(pointerAt(runner - RUNNER_IN_BLOCK) + 8 * DISPOSE_SLOT));
const queueEnd = findQueueEnd();
const queue = block.subarray(RUNNER_IN_BLOCK + QUEUE_STATE, queueEnd);
const parkedBlock = Buffer.alloc(block.length);
const parkedQueue = parkedBlock.subarray(RUNNER_IN_BLOCK + QUEUE_STATE, queueEnd);
const spareQueue = Buffer.alloc(queue.length);
let parked = false;

function findRunner(): { runner: number; threads: number } {
  const mappings = readableMappings();
  const vtable = symbolAddress('_ZTVN4node12NodePlatformE') + 16;
  const isPlatform = (address: number) =>
    findMapping(address, RUNNER_POINTER + 16, mappings) && pointerAt(address) === vtable;
  const platform = wordsOf(v8Platform, V8_PLATFORM_WORDS).map(pointerAt).find(isPlatform);
  if (!platform) throw unknownNode('its platform was not found');
  const runner = pointerAt(platform + RUNNER_POINTER);
  const isInBlock =
    findMapping(runner, 0x100, mappings) && pointerAt(platform + RUNNER_POINTER + 8) === runner - RUNNER_IN_BLOCK;
  if (!isInBlock || countThreads(runner) !== countOnPlatform(platform)) throw unknownNode('its task runner has moved');
  return { runner, threads: countThreads(runner) };
}

/** The queue is followed by one pointer and then the vector of threads: the field that the count is read from. */
function findQueueEnd(): number {
  const probe = Buffer.from(new ArrayBuffer(block.length));
  for (let at = QUEUE_STATE + 16; RUNNER_IN_BLOCK + at + 16 <= block.length; at += 8) {
    probe.fill(0).writeUInt32LE(8, at + 8);
    if (countThreads(addressOf(probe)) === 1) return RUNNER_IN_BLOCK + at - 8;
  }
  throw unknownNode('its list of worker threads was not found');
}

/** A Node that keeps its tasks in a vector, by priority, drains only the most urgent. Each child would run the rest. */
function hasTasksLeft(): boolean {
  // Without the lock, since V8 may post a task in any call from here.
  const vector = queue.length - PRIORITY_QUEUE_BYTES;
  return queue.length < DEQUE_BYTES && queue.readInt32LE(vector) !== queue.readInt32LE(vector + 8);
}

export function parkThreads(): void {
  if (parked) return;
  drain(runner);
  while (hasTasksLeft()) waitFor([], 1);
  shutdown(runner, emptyStdFunction);
  parkedQueue.set(queue);
  parked = true;
}

export function resumeThreads(): void {
  if (!parked) return;
  parked = false;
  parkedBlock.set(block);
  // One of the threads is the scheduler of delayed tasks, which the constructor adds.
  construct(runner, threads - 1, 0);
  // The new runner takes the old queue, and the copy of the old runner is destroyed with the new, empty one.
  lock(runner);
  spareQueue.set(queue);
  queue.set(parkedQueue);
  queue[STOPPED - QUEUE_STATE] = 0;
  broadcast(tasksAvailable);
  unlock(runner);
  parkedQueue.set(spareQueue);
  dispose(parkedBlock);
}

/** Throws where `resumeThreads` would abort or hang. */
export function checkCanResume(): void {
  checkFreeDescriptors(SCHEDULER_DESCRIPTORS, "start V8's threads");
  checkCanStartThreads(threads);
}

/** A child has one more: its main thread. */
export function checkChildCanStart(): void {
  checkCanStartThreads(threads + 1);
}

/** Runs what V8 has queued since the threads were parked, so that it is not left for every child to do. */
export function runQueuedTasks(): void {
  if (!parked || queue.equals(parkedQueue)) return;
  try {
    checkCanResume();
  } catch {
    // The tasks can wait, and a child may still be within the limits.
    return;
  }
  resumeThreads();
  parkThreads();
}
