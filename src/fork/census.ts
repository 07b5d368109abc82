// Finds what user code leaves running that a fork would lose or share, and who started it.
import { listOwnThreads } from '../linux/proc';
import { countActiveRequests } from '../node/event-loop';
import { type Internal, requireInternal } from '../node/internals';
import { listForeignDescriptors, reopenInChildren } from './open-files';

export type ResourceKind = 'thread' | 'timer' | 'idle timer' | 'socket' | 'descriptor' | 'file' | 'handle' | 'request';

export interface Leftover {
  kind: ResourceKind;
  culprit: string;
  fd?: number;
  tid?: string;
  /** A timer's. */
  callback?: unknown;
}

const { timerListMap } = requireInternal('internal/timers');

/** Every live resource, under a key that stays the same while it lives. */
function listResources(): Map<unknown, Omit<Leftover, 'culprit'>> {
  const found = new Map<unknown, Omit<Leftover, 'culprit'>>();
  for (const tid of listOwnThreads()) found.set(`thread ${tid}`, { kind: 'thread', tid });
  for (const [fd, { target, canReopen }] of listForeignDescriptors()) {
    const kind = target.startsWith('socket:') ? 'socket' : canReopen ? 'file' : 'descriptor';
    found.set(`${fd} ${target}`, { kind, fd });
  }
  for (const list of Object.values<Internal>(timerListMap)) {
    for (let timer = list._idleNext; timer !== list; timer = timer._idleNext) {
      found.set(timer, { kind: timer.hasRef() ? 'timer' : 'idle timer', callback: timer._onTimeout });
    }
  }
  for (const handle of (process as Internal)._getActiveHandles()) {
    // A handle with a descriptor is counted above.
    if (!(handle._handle?.fd >= 0)) found.set(handle, { kind: 'handle' });
  }
  if (countActiveRequests() > 0) found.set('requests', { kind: 'request' });
  return found;
}

export class Census {
  private readonly before = listResources();
  private readonly culprits = new Map<unknown, string>();

  /** Blames `culprit` for whatever has appeared since the last call. */
  blame(culprit: string): void {
    const now = listResources();
    if (!now.has('requests')) this.culprits.delete('requests');
    for (const key of now.keys()) if (!this.before.has(key) && !this.culprits.has(key)) this.culprits.set(key, culprit);
  }

  /** What is still there. Something that appeared between two calls of `blame` is laid on `otherwise`. */
  leftovers(otherwise: string): Leftover[] {
    return [...listResources()]
      .filter(([key]) => !this.before.has(key))
      .map(([key, resource]) => ({ ...resource, culprit: this.culprits.get(key) ?? otherwise }));
  }
}

/** Whether a child would be broken by it, or kept from ever exiting. */
export function blocksFork({ kind }: Leftover): boolean {
  return kind !== 'file' && kind !== 'idle timer';
}

export function adoptFiles(leftovers: readonly Leftover[]): void {
  reopenInChildren(leftovers.flatMap(({ kind, fd }) => (kind === 'file' && fd !== undefined ? [fd] : [])));
}
