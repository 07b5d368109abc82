// Finds the code that has started what a preload leaves running. Async hooks would see more, but slow every child.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { librariesOfThread } from '../linux/thread-stacks';
import { framesBelow } from '../node/call-sites';
import { fileOfFunction, type Internal } from '../node/internals';
import { pathOf } from '../node/module-id';
import type { Leftover } from './census';

export type StartedKind = 'Worker' | 'process' | 'connection' | 'agent' | 'fetch' | 'server' | 'timer' | 'thread';

export interface Started {
  kind: StartedKind;
  /** The code that was running, innermost first. */
  files: string[];
}

const isOpen = (socket: Internal | undefined): boolean => Boolean(socket?._handle);

/** By channel: the kind, the part of the message that is the resource, and whether that still runs. */
const CHANNELS: Record<string, [StartedKind, (message: Internal) => Internal, (resource: Internal) => boolean]> = {
  worker_threads: ['Worker', ({ worker }) => worker, ({ threadId }) => threadId >= 0],
  child_process: ['process', ({ process }) => process, isOpen],
  'net.client.socket': ['connection', ({ socket }) => socket, isOpen],
  'http.client.request.start': ['agent', ({ request }) => request.socket ?? request, isOpen],
  'undici:client:connected': ['fetch', ({ socket }) => socket, isOpen],
  'tracing:net.server.listen:asyncStart': ['server', ({ server }) => server, isOpen],
};

/** Up to the module that is being loaded: those that only require it have not started anything. */
function callersOf(top: (...args: never[]) => unknown): string[] {
  const names = framesBelow(top).map((frame) => frame.getFileName() ?? '');
  const end = names.findIndex((name) => name.startsWith('node:internal/modules/'));
  const isUsers = (name: string): boolean => name !== '' && !name.startsWith('node:') && name !== __filename;
  return (end < 0 ? names : names.slice(0, end)).filter(isUsers).map(pathOf);
}

export class Starters {
  private readonly seen = new Map<Internal, Started & { isRunning(resource: Internal): boolean }>();
  private readonly listeners = Object.entries(CHANNELS).map(([name, [kind, resourceIn, isRunning]]) => {
    const listener = (message: unknown): void => {
      const resource = resourceIn(message as Internal);
      const files = this.seen.get(resource)?.files ?? callersOf(listener);
      this.seen.set(resource, { kind, files, isRunning });
    };
    subscribe(name, listener);
    return [name, listener] as const;
  });

  stop(): void {
    for (const [name, listener] of this.listeners) unsubscribe(name, listener);
  }

  /** It takes the debugger, so it is for a zygote that will not fork. */
  explain(leftovers: readonly Leftover[]): Started[] {
    const announced = [...this.seen].flatMap(([resource, started]) => (started.isRunning(resource) ? started : []));
    const others = leftovers.flatMap(({ kind, tid, callback }): Started[] => {
      if (kind === 'timer')
        return [{ kind, files: [fileOfFunction(callback)].flatMap((file) => (file ? pathOf(file) : [])) }];
      return tid === undefined ? [] : [{ kind: 'thread', files: librariesOfThread(tid).filter(isAddon).slice(0, 1) }];
    });
    return [...announced, ...others.filter(({ files }) => files.length > 0)];
  }
}

const isAddon = (path: string): boolean =>
  path.endsWith('.node') || (path.includes('/node_modules/') && path !== process.execPath);
