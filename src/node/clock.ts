// `performance.now()` and `process.uptime()` stand still while no user code runs. So a child's clock reads as that of a
// Node which has just done the preload, and never less than the preload has seen.

import { viewMemory } from '../linux/ffi';
import { libc } from '../linux/libc';
import { offsetsOf } from '../linux/memory';
import { readClock } from '../linux/steady-clock';
import { markLoopStart } from './bare-turn';
import { findFirstTimer, viewLoopMetrics } from './event-loop';
import { internalBinding, requireInternal } from './internals';
import { symbolAddress } from './symbols';

/** Node's Environment has its own copy of the origin, somewhat after its timer. Native events are timed by that. */
const ENVIRONMENT_BYTES = 2560;

const variable = (name: string): ArrayBufferLike => viewMemory(symbolAddress(name), 8).buffer;
const uptimeOrigin = new BigUint64Array(variable('_ZN4node11per_process15node_start_timeE'));
const origin = new BigUint64Array(variable('_ZN4node11performance25performance_process_startE'));
const originStamp = new Float64Array(variable('_ZN4node11performance35performance_process_start_timestampE'));
const { milestones, constants } = internalBinding('performance');
const ORIGIN_STAMP = constants.NODE_PERFORMANCE_MILESTONE_TIME_ORIGIN_TIMESTAMP;
const wallClock = new BigInt64Array(new ArrayBuffer(16));
const loopMetrics = viewLoopMetrics();
const environment = viewMemory(findFirstTimer(), ENVIRONMENT_BYTES);
const [originInEnvironment] = offsetsOf(environment, origin);
const [stampInEnvironment] = offsetsOf(environment, originStamp);

/** In nanoseconds. */
let reading = 0n;
let hasBeenSeen = false;
let isRunning = false;

/** `uptime` has the earlier origin of the two. */
const read = (): bigint => readClock() - (uptimeOrigin[0] as bigint);

/** Goes on from the last reading, with an event loop that has done nothing. */
function setClock(): void {
  const now = readClock();
  libc.gettimeofday(wallClock, null);
  const shift = now - reading - (origin[0] as bigint);
  const stamp = Number(wallClock[0]) * 1e6 + Number(wallClock[1]) - Number(reading / 1000n);
  for (let index = 0; index < milestones.length; index++) {
    if (milestones[index] > 0) milestones[index] = Math.min(milestones[index] + Number(shift), Number(now));
  }
  uptimeOrigin[0] = now - reading;
  origin[0] = now - reading;
  originStamp[0] = stamp;
  milestones[ORIGIN_STAMP] = stamp;
  loopMetrics.fill(0);
  if (originInEnvironment !== undefined) environment.writeBigUInt64LE(now - reading, originInEnvironment);
  if (stampInEnvironment !== undefined) environment.writeDoubleLE(stamp, stampInEnvironment);
}

export function pauseClock(): void {
  if (isRunning) reading = read();
  isRunning = false;
}

export function resumeClock(): void {
  if (!isRunning) setClock();
  isRunning = hasBeenSeen;
  // As during `--require`, so that a child's figures cannot be less than those that a preload has kept.
  markLoopStart(false);
}

/** Call before user code runs in the zygote. Until then the clock starts anew each time. */
export function showClock(): void {
  hasBeenSeen = true;
  resumeClock();
}

/** Call once. Modules of `--require` and `--import` have seen the clock already. */
export function takeOverClock(): void {
  const { getOptionValue } = requireInternal('internal/options');
  if (getOptionValue('--require').length + getOptionValue('--import').length === 0) return;
  reading = read();
  showClock();
}

export function startChildClock(): void {
  isRunning = false;
  showClock();
  markLoopStart(true);
}
