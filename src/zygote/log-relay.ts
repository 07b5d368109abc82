// redirectLogStreams: what a child without stdio of its own writes goes to the zygote's log, line by line.
import { StringDecoder } from 'node:string_decoder';
import { POLLIN } from '../core/poll-set';
import { setNonBlocking } from '../os/descriptors';
import { libc } from '../os/libc';
import { println } from '../runtime/log';
import { Priority, parseEntry } from '../runtime/logcat';
import type { SelectLoop } from './select-loop';

/** A longer line is broken, as logcat breaks it. */
const MAX_LINE_LENGTH = 4000;
const STREAMS = [
  { priority: Priority.info, tag: 'System.out' },
  { priority: Priority.warn, tag: 'System.err' },
];

const chunk = Buffer.allocUnsafeSlow(16384);

/** `fds` are the read ends of the child's stdout and stderr, or none. */
export function relayToLog(loop: SelectLoop, pid: number, fds: readonly number[]): void {
  fds.forEach((fd, index) => {
    const decoder = new StringDecoder();
    let rest = '';
    const print = (line: string): void => {
      // A line that the child has logged itself keeps its level and tag.
      const own = parseEntry(line);
      const { priority, tag, message } =
        own?.pid === pid ? own : { ...(STREAMS[index] as (typeof STREAMS)[0]), message: line };
      println(priority, tag, message, pid);
    };
    setNonBlocking(fd);
    loop.watch(fd, POLLIN, () => {
      const count = libc.read(fd, chunk, chunk.length);
      if (count < 0) return;
      const lines = (rest + (count > 0 ? decoder.write(chunk.subarray(0, count)) : decoder.end())).split(/\r?\n/);
      rest = lines.pop() ?? '';
      if (rest.length > MAX_LINE_LENGTH || (count === 0 && rest !== '')) {
        lines.push(rest);
        rest = '';
      }
      for (const line of lines) {
        for (let at = 0; at === 0 || at < line.length; at += MAX_LINE_LENGTH)
          print(line.slice(at, at + MAX_LINE_LENGTH));
      }
      if (count === 0) loop.drop(fd);
    });
  });
}
