// A callback from the event loop as Node's own start has it: with no frame below it, and no resource that a hook sees.

import { readClock } from '../linux/steady-clock';
import { type Internal, internalBinding, requireInternal } from './internals';

const [COUNT, REF_COUNT, HAS_OUTSTANDING] = [0, 1, 2];

const { setupTimers, immediateInfo, toggleImmediateRef } = internalBinding('timers');
const { milestones, constants, loopIdleTime } = internalBinding('performance');
// Node does not hand out its own pair, and a new one serves as well.
const { processImmediate, processTimers } = requireInternal('internal/timers').getTimerCallbacks(
  (process as Internal)._tickCallback,
);
setupTimers(processImmediate, processTimers);

const waiting: (() => void)[] = [];

function offerNext(): void {
  setupTimers(waiting[0] ?? processImmediate, processTimers);
  // With this, one bare turn follows another at once.
  immediateInfo[HAS_OUTSTANDING] = waiting.length > 0 ? 1 : 0;
}

/** Has the loop call `callback` in place of its immediates. It must begin with `enterBareTurn`. */
export function requestBareTurn(callback: () => void): void {
  waiting.push(callback);
  offerNext();
  immediateInfo[COUNT]++;
  if (immediateInfo[REF_COUNT]++ === 0) toggleImmediateRef(true);
}

export function enterBareTurn(): void {
  waiting.shift();
  offerNext();
  immediateInfo[COUNT]--;
  immediateInfo[REF_COUNT]--;
}

/** `eventLoopUtilization` counts from the start, and gives zeros before. */
export function markLoopStart(hasStarted: boolean): void {
  const start = hasStarted ? Number(readClock()) - loopIdleTime() * 1e6 : -1;
  milestones[constants.NODE_PERFORMANCE_MILESTONE_LOOP_START] = start;
}
