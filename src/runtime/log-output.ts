// The log's way out of a process that has system calls: a write that is over when it returns.
import { writeAll } from '../linux/descriptors';
import { formatEntry } from './logcat';

let descriptor = 2;

export function setLogDescriptor(fd: number): void {
  descriptor = fd;
}

export function writeEntry(pid: number, priority: number, tag: string, message: string): number {
  const bytes = Buffer.from(formatEntry(new Date(), pid, priority, tag, message));
  return writeAll(descriptor, bytes) ? bytes.length : -1;
}
