// android.util.Log, on any host.
import { formatEntry, Priority } from './logcat';

export const LOG_LEVELS = ['verbose', 'debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

type Writer = (pid: number, priority: number, tag: string, message: string) => unknown;

let lowest: number = Priority.debug;
let write: Writer = (pid, priority, tag, message) =>
  console.error(formatEntry(new Date(), pid, priority, tag, message).trimEnd());

/** A zygote logs through its JNI table. */
export function setLogWriter(writer: Writer): void {
  write = writer;
}

export function setLogLevel(level: LogLevel): void {
  lowest = Priority[level];
}

/** A worker has no pid, and logs 0. */
export function println(priority: number, tag: string, message: string, pid = globalThis.process?.pid ?? 0): void {
  if (priority >= lowest) write(pid, priority, tag, message);
}

function describeError(error: unknown): string {
  return (
    globalThis.process?.getBuiltinModule?.('util').inspect(error) ??
    String((error as Error | undefined)?.stack ?? error)
  );
}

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
    println(Priority.error, this.tag, error === undefined ? message : `${message}\n${describeError(error)}`);
  }
}
