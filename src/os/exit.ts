// A forked Node leaves through _exit: its usual teardown would wait for threads that only the zygote has,
// and would copy every page that it frees.
import { EventEmitter } from 'node:events';
import { startThreadPool } from './event-loop';
import { declare } from './ffi';
import { type Internal, internalBinding } from './internals';
import { libc } from './libc';
import { symbolAddress } from './node-symbols';
import { restoreStdio } from './stdio';
import { skipPlatformTeardown } from './v8-threads';

const entryPromise: symbol | undefined = internalBinding('util').privateSymbols.entry_point_promise_private_symbol;
const PROMISE_PENDING = 0;
const settled = Promise.resolve();
let lastAction: (() => void) | undefined;

export function exitNow(code: number): never {
  lastAction?.();
  restoreStdio();
  libc.fflush(null);
  return libc._exit(code) as never;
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
