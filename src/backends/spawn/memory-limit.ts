// A limit on a spawned Node's memory, which its parent has to keep.
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { anonymousMemoryOf, MEMORY_LOOK_MS } from '../../linux/memory-use';

const HAS_PROC = process.platform === 'linux';
/** Without /proc, each look starts a process. */
const LOOK_MS = HAS_PROC ? MEMORY_LOOK_MS : 10 * MEMORY_LOOK_MS;

export async function memoryOf(pid: number): Promise<number> {
  if (HAS_PROC) return anonymousMemoryOf(pid) ?? 0;
  return new Promise((resolve) => {
    execFile('/bin/ps', ['-o', 'rss=', '-p', String(pid)], (_, kilobytes) => resolve(1024 * Number(kilobytes)));
  });
}

/** Resolves to true once the process holds more than `ceiling`, and to false once it has ended. */
export async function awaitExcess(pid: number, ceiling: number, isRunning: () => boolean): Promise<boolean> {
  while (isRunning()) {
    if ((await memoryOf(pid)) > ceiling) return isRunning();
    await sleep(LOOK_MS, undefined, { ref: false });
  }
  return false;
}
