// What libuv's event loops hold, read from their memory.
import { declare, intAt, pointerAt, viewMemory } from '../linux/ffi';
import { findMapping, readableMappings, wordsOf } from '../linux/memory';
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
const isClosing = declare('int uv_is_closing(uintptr_t)');
const handleType = declare('int uv_handle_get_type(uintptr_t)');

function listHandles(type: number): number[] {
  const handles: number[] = [];
  for (let link = pointerAt(loop + LOOP_HANDLES); link !== loop + LOOP_HANDLES; link = pointerAt(link)) {
    if (handleType(link - HANDLE_QUEUE) === type) handles.push(link - HANDLE_QUEUE);
  }
  return handles;
}

const isWoken = (handle: number): boolean => !isClosing(handle) && intAt(handle + ASYNC_PENDING) !== 0;

/** The async handles that have been woken and not yet run, such as the one for V8's foreground tasks. */
export const listPendingWakeUps = (): number[] => listHandles(UV_ASYNC).filter(isWoken);

/** File, DNS, crypto and zlib work that has not finished. */
export function countActiveRequests(): number {
  return intAt(loop + LOOP_ACTIVE_REQUESTS);
}

/** The timer behind `setTimeout`, which is a field of Node's Environment. */
export function findFirstTimer(): number {
  const [timer] = listHandles(UV_TIMER);
  if (timer === undefined) throw unknownNode('its timer was not found');
  return timer;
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
  return wordsOf(object, MAX_LOOP_OFFSET / 8).find((address) => {
    if (address === loop || !findMapping(address + LOOP_HANDLES, 8, mappings)) return false;
    const back = pointerAt(address + LOOP_HANDLES) - HANDLE_QUEUE + HANDLE_LOOP;
    return findMapping(back, 8, mappings) && pointerAt(back) === address;
  });
}
