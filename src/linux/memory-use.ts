// The memory that a process has taken for itself, for a limit on one job. It needs no koffi.
import { readProc } from './proc';

/** A job can pass its limit by what it takes in this time. */
export const MEMORY_LOOK_MS = 10;

/** In bytes: heap, buffers and swap, without mapped files. Undefined if the process is gone, or there is no /proc. */
export function anonymousMemoryOf(pid: number | 'self'): number | undefined {
  const sizes = readProc(pid, 'status')?.match(/(?<=^(?:RssAnon|VmSwap):\s*)\d+/gm);
  return sizes?.reduce((sum, kilobytes) => sum + 1024 * Number(kilobytes), 0);
}
