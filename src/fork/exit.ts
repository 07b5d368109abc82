// The quick way out. Node's teardown copies every page that it frees, so a child without loose ends skips it.
import Module from 'node:module';
import { libc } from '../linux/libc';
import { countActiveRequests } from '../node/event-loop';
import { type Internal, internalBinding, onUse } from '../node/internals';
import { restoreStdio } from '../node/stdio-state';
import { hasLooseEnds, hasUnsettledTopLevelAwait, watchLooseEnds } from './loose-ends';

const SYS_CLOSE_RANGE = 436;
const MAX_DESCRIPTOR = 2 ** 31 - 1;
const HAS_REJECTION_TO_WARN = 1;

const internal = process as Internal;
const { reallyExit, _tickCallback: runNextTicks } = internal;
const { tickInfo, setTickCallback } = internalBinding('task_queue');
const { milestones, constants } = internalBinding('performance');
const { flushCompileCache } = Module as Internal;
let onExiting: (() => void) | undefined;
let lastAction: (() => void) | undefined;
let announcement: { fd: number; encode(code: number): Uint8Array } | undefined;

/** Ends the process with no clean-up but that of stdio. */
export function exitNow(code: number): never {
  restoreStdio();
  libc.fflush(null);
  if (announcement) announce(announcement.fd, announcement.encode(code & 0xff));
  return libc._exit(code) as never;
}

/** Has the exit code written to `fd` ahead of a quick exit, which spends milliseconds on freeing memory. */
export function announceExitOn(fd: number, encode: (code: number) => Uint8Array): void {
  announcement = { fd, encode };
}

/** Only once nothing is left that others could see: no file, lock or port. */
function announce(fd: number, bytes: Uint8Array): void {
  const closeRange = (first: number, last: number): boolean => libc.syscall(SYS_CLOSE_RANGE, first, last, 0) === 0;
  if (closeRange(0, fd - 1) && closeRange(fd + 1, MAX_DESCRIPTOR)) libc.write(fd, bytes, bytes.length);
}

/** Runs `action` ahead of the `exit` event, with no listener that a program could see. */
export function beforeExitEvent(action: () => void): void {
  onExiting = action;
}

/** Runs `action` in `process.exit`, after the listeners. */
export function beforeLeaving(action: () => void): void {
  lastAction = action;
}

function leaveIfClean(code: number): void {
  if (hasLooseEnds() || countActiveRequests() > 0) return;
  flushCompileCache?.();
  exitNow(code);
}

/** What `process.exit` ends with. */
export function leave(code: number): never {
  const action = lastAction;
  lastAction = undefined;
  action?.();
  leaveIfClean(code | 0);
  return reallyExit(code) as never;
}

/** Node calls it once the listeners of a natural end and all of their microtasks are done. */
function afterNaturalEnd(): void {
  runNextTicks();
  if (!hasUnsettledTopLevelAwait()) leaveIfClean(+(process.exitCode ?? 0));
}

function noticeExit(): void {
  if (!internal._exiting) return;
  const action = onExiting;
  onExiting = undefined;
  action?.();
  if (milestones[constants.NODE_PERFORMANCE_MILESTONE_LOOP_EXIT] < 0) return;
  setTickCallback(afterNaturalEnd);
  tickInfo[HAS_REJECTION_TO_WARN] = 1;
}

/** Call once, before other code can wrap the same functions. If a program gets round it, the exit is Node's own. */
export function takeOverExit(): void {
  watchLooseEnds();
  internal.reallyExit = leave;
  // Every `emit` reads it, whatever has wrapped that, and this leaves no frame in a listener's stack.
  onUse(process, '_events', noticeExit);
}
