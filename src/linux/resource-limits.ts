// A look ahead for steps that Node takes badly under a limit: it aborts, leaks or leaves streams out.
import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { limitsOf } from './proc';

/** Throws EMFILE or ENFILE unless `count` more descriptors can be opened. */
export function checkFreeDescriptors(count: number, action: string): void {
  const opened: number[] = [];
  try {
    while (opened.length < count) opened.push(openSync(devNull, 'r'));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EMFILE' || code === 'ENFILE') {
      throw Object.assign(new Error(`cannot ${action}: too many open files (${code})`), { code });
    }
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

/** libuv takes both ends of each pipe, one more pipe, and a descriptor that it keeps in reserve. */
export function checkCanSpawn(pipes: number): void {
  checkFreeDescriptors(2 * pipes + 3, 'start a process');
}

/** V8 reserves 10 GB of addresses for each WASM memory, unless this tells it to check bounds itself. */
const CHECK_BOUNDS = '--disable-wasm-trap-handler';
/** Without it: two instances of the core, which the spawn backend needs, and Node itself. */
const LEAST_ADDRESS_SPACE = 22 * 2 ** 30;

function addressSpaceLimit(): number {
  return Number(/^Max address space +(\d+)/m.exec(limitsOf('self') ?? '')?.[1] ?? Infinity);
}

export function addressSpaceFlags(): string[] {
  return addressSpaceLimit() < Infinity && process.allowedNodeEnvironmentFlags.has(CHECK_BOUNDS) ? [CHECK_BOUNDS] : [];
}

export function hasAddressSpaceForWasm(): boolean {
  return addressSpaceLimit() >= LEAST_ADDRESS_SPACE || addressSpaceFlags().length > 0;
}
