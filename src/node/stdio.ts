// Node makes process.stdin, stdout and stderr once, for whatever descriptors 0 to 2 are then. A zygote must never
// let that happen, so it hands out stand-ins: they write through at once, and in a child lead to the real streams.
import type { EventEmitter } from 'node:events';
import { Readable, Writable } from 'node:stream';
import { isatty, WriteStream } from 'node:tty';
import { close, writeAll } from '../linux/descriptors';
import { check, libc } from '../linux/libc';
import type { Internal } from './internals';
import { forgetStdioState, noteStdioState } from './stdio-state';

const NAMES = ['stdin', 'stdout', 'stderr'] as const;

/** The output streams that this child has opened. */
export const openedOutputs: { stdout?: Writable; stderr?: Writable } = {};
let isApp = false;

function makePlaceholder(fd: number): EventEmitter {
  if (fd === 0) return Object.assign(new Readable({ read() {} }), { fd });
  const stream = new Writable({
    write(chunk: Buffer, _encoding, done) {
      writeAll(fd, chunk);
      done();
    },
  });
  const { getColorDepth, hasColors } = WriteStream.prototype;
  return Object.assign(stream, { fd }, isatty(fd) && { isTTY: true, getColorDepth, hasColors });
}

function installStandIn(name: (typeof NAMES)[number], fd: number): void {
  const openReal = Object.getOwnPropertyDescriptor(process, name)?.get as () => Internal;
  const placeholder: Internal = makePlaceholder(fd);
  const replacedMethods: Internal = {};
  let real: Internal | undefined;

  const open = (): Internal => {
    if (real) return real;
    real = Object.assign(openReal.call(process), replacedMethods);
    if (name !== 'stdin') openedOutputs[name] = real as Writable;
    for (const event of placeholder.eventNames()) {
      for (const listener of placeholder.rawListeners(event)) real.on(event, listener);
    }
    return real;
  };
  const target = (): Internal => (isApp ? open() : placeholder);
  const standIn = new Proxy(placeholder, {
    get: (_, key) => target()[key],
    has: (_, key) => key in target(),
    getPrototypeOf: () => Object.getPrototypeOf(target()),
    set(_, key, value) {
      if (!isApp && typeof value === 'function') replacedMethods[key] = value;
      return Reflect.set(target(), key, value);
    },
  });
  Object.defineProperty(process, name, { get: () => (isApp ? open() : standIn) });
}

export function installStdioStandIns(): void {
  forgetStdioState();
  NAMES.forEach(installStandIn);
}

/** Makes three descriptors the process's 0, 1 and 2. */
export function installDescriptors(fds: readonly number[]): void {
  for (let target = 0; target < 3; target++) {
    check(libc.dup3(fds[target] as number, target, 0), `install descriptor ${target}`);
  }
  for (let target = 0; target < 3; target++) close(fds[target] as number);
}

/** From now on the process has Node's own streams. */
export function useRealStdio(): void {
  isApp = true;
  noteStdioState();
  unbindConsole();
}

/** The console looks its streams up again on its next use. */
export function unbindConsole(): void {
  (console as Internal)._stdout = undefined;
  (console as Internal)._stderr = undefined;
}
