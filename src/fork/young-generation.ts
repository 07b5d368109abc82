// A child that is born with a nearly full young generation has to collect it, which copies pages all over the heap.
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { libc } from '../linux/libc';
import { runQueuedTasks } from './v8-threads';

/** A fork leaves about 7 kB of garbage in the zygote, and looking costs a few page faults. */
const FORKS_BETWEEN_LOOKS = 16;
const MAX_USED_BYTES = 1024 * 1024;

let collect: ((options: { type: 'minor' }) => void) | undefined;
let forks = 0;

function borrowCollector(): NonNullable<typeof collect> {
  const exposed = runInNewContext('globalThis.gc');
  if (exposed) return exposed;
  setFlagsFromString('--expose-gc');
  try {
    return runInNewContext('gc');
  } finally {
    setFlagsFromString('--no-expose-gc');
  }
}

/** Call before each fork, so that the zygote collects once for all its children. */
export function keepYoungGenerationEmpty(): void {
  if (++forks % FORKS_BETWEEN_LOOKS !== 0) return;
  const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
  if ((young?.space_used_size ?? 0) < MAX_USED_BYTES) return;
  collect ??= borrowCollector();
  collect({ type: 'minor' });
  // Buffers are freed by a task, and malloc would leave it to each child to merge what has been freed.
  runQueuedTasks();
  libc.malloc_trim(0);
}
