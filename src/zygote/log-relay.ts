// redirectLogStreams: what a child without stdio of its own writes goes to the zygote's log, line by line.
import { POLLIN } from '../core/poll-set';
import { setNonBlocking } from '../linux/descriptors';
import { libc } from '../linux/libc';
import { println } from '../runtime/log';
import { LineSplitter, Priority, parseEntry } from '../runtime/logcat';
import type { SelectLoop } from './select-loop';

const STREAMS = [
  { priority: Priority.info, tag: 'System.out' },
  { priority: Priority.warn, tag: 'System.err' },
];

/** As much as a pipe holds. */
const chunk = Buffer.allocUnsafeSlow(65536);

const openPipes = new WeakMap<SelectLoop, Set<number>>();

export const isRelaying = (loop: SelectLoop): boolean => Boolean(openPipes.get(loop)?.size);

/** `fds` are the read ends of the child's stdout and stderr, or none. */
export function relayToLog(loop: SelectLoop, pid: number, fds: readonly number[]): void {
  fds.forEach((fd, index) => {
    openPipes.set(loop, (openPipes.get(loop) ?? new Set<number>()).add(fd));
    const lines = new LineSplitter((line) => {
      // A line that the child has logged itself keeps its level and tag.
      const own = parseEntry(line);
      const { priority, tag, message } =
        own?.pid === pid ? own : { ...(STREAMS[index] as (typeof STREAMS)[0]), message: line };
      println(priority, tag, message, pid);
    });
    setNonBlocking(fd);
    const relay = (): void => {
      const count = libc.read(fd, chunk, chunk.length);
      if (count > 0) lines.push(chunk.subarray(0, count));
      if (count !== 0) return;
      lines.end();
      openPipes.get(loop)?.delete(fd);
      loop.drop(fd);
    };
    loop.watch(fd, POLLIN, relay, relay);
  });
}
