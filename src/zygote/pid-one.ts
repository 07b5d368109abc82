// The kernel drops a signal that pid 1 has no handler for, and Node's own handler only raises the signal again.
import { constants } from 'node:os';
import { swapSignalAction } from '../linux/libc';
import { symbolAddress } from '../node/symbols';

const { SIGHUP, SIGINT, SIGTERM } = constants.signals;

let restore: (() => void) | undefined;

/** For the time outside the select loop. The handler is native, so that it also ends a preload that never yields. */
export function obeySignalsAsPidOne(): void {
  if (process.pid !== 1) return;
  const exit = BigInt(symbolAddress('_exit'));
  const originals = [SIGHUP, SIGINT, SIGTERM].map((signal) => [signal, swapSignalAction(signal, [exit])] as const);
  restore = () => {
    // A listener that the preload has added since stays.
    for (const [signal, original] of originals) {
      if (swapSignalAction(signal, null)[0] === exit) swapSignalAction(signal, original);
    }
  };
}

/** For a child, which has to die of a signal as any Node does. */
export function restoreSignalHandlers(): void {
  restore?.();
  restore = undefined;
}
