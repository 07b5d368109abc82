// The kernel drops a signal that pid 1 has no handler for, and Node's own handler only raises the signal again.
import { constants } from 'node:os';
import { declare } from '../linux/ffi';
import { symbolAddress } from '../node/symbols';

const { SIGHUP, SIGINT, SIGTERM } = constants.signals;
/** A struct sigaction, whose first word is the handler. */
const ACTION_WORDS = 19;

let restore: (() => void) | undefined;

/** For the time outside the select loop. The handler is native, so that it also ends a preload that never yields. */
export function obeySignalsAsPidOne(): void {
  if (process.pid !== 1) return;
  const sigaction = declare('int sigaction(int, void*, void*)');
  const swap = (signal: number, action: BigUint64Array | null): BigUint64Array => {
    const previous = new BigUint64Array(ACTION_WORDS);
    sigaction(signal, action, previous);
    return previous;
  };
  const exit = new BigUint64Array(ACTION_WORDS).fill(BigInt(symbolAddress('_exit')), 0, 1);
  const originals = [SIGHUP, SIGINT, SIGTERM].map((signal) => [signal, swap(signal, exit)] as const);
  restore = () => {
    // A listener that the preload has added since stays.
    for (const [signal, original] of originals) if (swap(signal, null)[0] === exit[0]) swap(signal, original);
  };
}

/** For a child, which has to die of a signal as any Node does. */
export function restoreSignalHandlers(): void {
  restore?.();
  restore = undefined;
}
