import { inspect } from 'node:util';
import { Priority, writeEntry } from './logcat';
import type { LogLevel } from './vm-options';

let lowest: number = Priority.debug;
let write = writeEntry;

/** A runtime logs through its JNI table. init has none. */
export function setLogWriter(writer: typeof writeEntry): void {
  write = writer;
}

export function setLogLevel(level: LogLevel): void {
  lowest = Priority[level];
}

export function println(priority: number, tag: string, message: string, pid = process.pid): void {
  if (priority >= lowest) write(pid, priority, tag, message);
}

/** android.util.Log, with its tag given once. */
export class Log {
  constructor(private readonly tag: string) {}

  d(message: string): void {
    println(Priority.debug, this.tag, message);
  }

  i(message: string): void {
    println(Priority.info, this.tag, message);
  }

  w(message: string): void {
    println(Priority.warn, this.tag, message);
  }

  e(message: string, error?: unknown): void {
    println(Priority.error, this.tag, error === undefined ? message : `${message}\n${inspect(error)}`);
  }
}
