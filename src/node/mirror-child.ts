// For a process that mirrors another: it waits, stops and ends as that one does.
import { declare } from '../linux/ffi';
import { libc, SIG_DFL, swapSignalAction } from '../linux/libc';
import type { Internal } from './internals';

const PR_SET_DUMPABLE = 4;

/** Calls `onData` with each chunk, and with undefined at the end. Loading `net` would take a tenth of a Node's start. */
export function readInBackground(fd: number, onData: (chunk: Uint8Array | undefined) => void): () => void {
  const { Pipe, constants } = (process as Internal).binding('pipe_wrap');
  const pipe = new Pipe(constants.SOCKET);
  pipe.open(fd);
  pipe.onread = (buffer: ArrayBuffer | undefined) => onData(buffer && new Uint8Array(buffer));
  pipe.readStart();
  return () => pipe.close();
}

/** Stops as the signal's default action would, and returns once the process has been continued. */
export function stopBy(signal: number): void {
  const action = swapSignalAction(signal, [BigInt(SIG_DFL)]);
  libc.raise(signal);
  swapSignalAction(signal, action);
}

/** Ends with a status of wait(2). The terminal and the flags of the streams are put back as Node found them. */
export function endWith(status: number): never {
  declare('void _ZN4node10ResetStdioEv()')();
  const signal = status & 0x7f;
  if (signal !== 0) {
    // The core that matters has been written.
    libc.prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
    libc.signal(signal, SIG_DFL);
    libc.raise(signal);
  }
  // Pid 1 outlives a signal of its own.
  return libc._exit(signal === 0 ? status >> 8 : 128 + signal) as never;
}
