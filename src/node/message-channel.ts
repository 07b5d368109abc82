// `process.send` and the `message` event, as `child_process.fork` gives them. The channel is Node's own.
// Setting it up costs a tenth of an empty job, so that waits until the job first asks for any part of it.
import { EventEmitter } from 'node:events';
import { type Internal, internalBinding, requireInternal } from './internals';

const PROPERTIES = ['send', 'disconnect', 'connected', 'channel'];
const EVENTS: unknown[] = ['message', 'disconnect'];

let offered: [fd: number, serialization: string] | undefined;
let substitutes: Internal | undefined;
let isPreloadListening = false;

function open(): void {
  if (!offered) return;
  const [fd, serialization] = offered;
  offered = undefined;
  requireInternal('child_process')._forkChild(fd, serialization);
  // Node counts the listeners that come from now on, and keeps the process alive for them.
  for (const event of EVENTS) {
    for (let count = process.listenerCount(event as string); count > 0; count--) countListener();
  }
}

function countListener(): void {
  (process as Internal).channel.refCounted();
}

function onNewListener(event: unknown): void {
  if (!EVENTS.includes(event)) return;
  isPreloadListening = true;
  if (!offered) return;
  open();
  // This listener is on its way in, too late for `open` and too early for Node to see.
  countListener();
}

export function installLazyChannel(): void {
  for (const name of PROPERTIES) {
    Object.defineProperty(process, name, {
      configurable: true,
      get() {
        if (!offered) return substitutes?.[name];
        open();
        return (process as Internal)[name];
      },
      set(value) {
        open();
        Object.defineProperty(process, name, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
  (process as EventEmitter).on('newListener', onNewListener);
}

/** For a zygote whose children never have one. */
export function removeLazyChannel(): void {
  for (const name of PROPERTIES) delete (process as Internal)[name];
  (process as EventEmitter).off('newListener', onNewListener);
}

export function offerMessageChannel(fd: number, serialization: string): void {
  offered = [fd, serialization];
  if (isPreloadListening) open();
}

/** For a call, whose messages go another way. Assigning them would touch more pages. */
export function offerInsteadOfChannel(members: object): void {
  substitutes = members;
}

/** The same channel on an object of its own. */
export function openSpareMessageChannel(fd: number, serialization: string): Internal {
  const { Pipe, constants } = internalBinding('pipe_wrap');
  const pipe = new Pipe(constants.IPC);
  const target = new EventEmitter();
  pipe.open(fd);
  requireInternal('internal/child_process').setupChannel(target, pipe, serialization);
  return target;
}
