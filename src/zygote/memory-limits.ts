// Ends the children that take more memory than their requests allow. The kernel has no such limit outside cgroups.
import { anonymousMemoryOf, MEMORY_LOOK_MS } from '../linux/memory-use';
import type { Launch } from './launch';
import type { SelectLoop } from './select-loop';

/** What the child may come to hold. Call it in the child, or in the zygote, which holds what a new child does. */
export function memoryCeiling({ request: { extension } }: Launch): number | undefined {
  return extension?.maxMemory === undefined ? undefined : (anonymousMemoryOf('self') ?? 0) + extension.maxMemory;
}

export class MemoryLimits {
  private readonly watched = new Map<number, { ceiling: number; onExcess(): void }>();

  constructor(private readonly loop: SelectLoop) {}

  watch(pid: number, ceiling: number, onExcess: () => void): void {
    this.watched.set(pid, { ceiling, onExcess });
    this.loop.schedule(this.look, MEMORY_LOOK_MS);
  }

  forget(pid: number): void {
    this.watched.delete(pid);
  }

  private readonly look = (): void => {
    for (const [pid, { ceiling, onExcess }] of this.watched) {
      if ((anonymousMemoryOf(pid) ?? 0) > ceiling && this.watched.delete(pid)) onExcess();
    }
    if (this.watched.size > 0) this.loop.schedule(this.look, MEMORY_LOOK_MS);
  };
}
