// A forked Node leaves through _exit: its usual teardown would wait for threads that only the zygote has,
// and would copy every page that it frees.
import { EventEmitter } from 'node:events';
import { startThreadPool } from './event-loop';
import { declare } from './ffi';
import { linkCountOf } from './file-stamp';
import { type Internal, internalBinding } from './internals';
import { libc } from './libc';
import { symbolAddress } from './node-symbols';
import { restoreStdio } from './stdio';
import { skipPlatformTeardown } from './v8-threads';

const entryPromise: symbol | undefined = internalBinding('util').privateSymbols.entry_point_promise_private_symbol;
const PROMISE_PENDING = 0;
const SYS_CLOSE_RANGE = 436;
const settled = Promise.resolve();
let lastAction: (() => void) | undefined;
let announcement: { fd: number; threads: number; encode(code: number): Uint8Array } | undefined;

export function exitNow(code: number): never {
  lastAction?.();
  restoreStdio();
  libc.fflush(null);
  announce(code);
  return libc._exit(code) as never;
}

/** Has the exit code written to `fd` ahead of the exit, which spends milliseconds on freeing memory. */
export function announceExitOn(fd: number, encode: (code: number) => Uint8Array): void {
  announcement = { fd, encode, threads: countThreads() };
}

/** Only once nothing is left that others could see: no thread that runs code, and no file, lock or port. */
function announce(code: number): void {
  if (!announcement || countThreads() !== announcement.threads) return;
  const { fd, encode } = announcement;
  const bytes = encode(code & 0xff);
  const closeRange = (first: number, last: number): boolean => libc.syscall(SYS_CLOSE_RANGE, first, last, 0) === 0;
  if (closeRange(0, fd - 1) && closeRange(fd + 1, 2 ** 31 - 1)) libc.write(fd, bytes, bytes.length);
}

/** The folder has a link for each, besides its own two. */
function countThreads(): number {
  return linkCountOf('/proc/self/task') - 2;
}

/** Runs `action` after the `exit` listeners, as the last thing that the process does. */
export function beforeLeaving(action: () => void): void {
  lastAction = action;
}

/** From Node 22, the warning and exit code for this come from native code, after the `exit` event. */
function hasUnsettledTopLevelAwait(): boolean {
  const promise = entryPromise && (globalThis as Internal)[entryPromise];
  return promise !== undefined && internalBinding('util').getPromiseDetails(promise)[0] === PROMISE_PENDING;
}

/** Where Node's native code ends the process, it joins libuv's pool, which therefore has to exist. */
function prepareNativeExit(): void {
  lastAction?.();
  lastAction = undefined;
  void startThreadPool();
  restoreStdio();
  libc.fflush(null);
  skipPlatformTeardown();
  declare('int on_exit(uintptr_t, void*)')(symbolAddress('_exit'), null);
}

/** Call once, before other code can wrap the same functions. */
export function takeOverExit(): void {
  const internal = process as Internal;
  internal.reallyExit = exitNow;

  const leave = (): void => {
    if (!internal._exiting) return;
    if (hasUnsettledTopLevelAwait()) prepareNativeExit();
    else exitNow(Number(process.exitCode ?? 0));
  };
  // Not a listener, which could be removed. Microtasks run once the listeners and any wrapper of `emit` are done.
  function emit(this: EventEmitter, event: string | symbol, ...args: unknown[]): boolean {
    const heard = EventEmitter.prototype.emit.call(this, event, ...args);
    if (event === 'exit') void settled.then(leave);
    return heard;
  }
  Object.defineProperty(process, 'emit', { value: emit, writable: true, configurable: true });

  const fatalException = internal._fatalException;
  internal._fatalException = (error: unknown, fromPromise: boolean): boolean => {
    let handled = false;
    try {
      handled = fatalException(error, fromPromise);
      return handled;
    } finally {
      if (!handled) prepareNativeExit();
    }
  };
}
