// What Node's tracing tools see of a handle: its jobs on diagnostics_channel, and the caller's context in callbacks.
import { AsyncResource } from 'node:async_hooks';
import { channel } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { Tracer } from './backend';
import type { Child } from './types';

const starts = channel('zygote:job:start');
const ends = channel('zygote:job:end');

export const NODE_TRACER: Tracer<Child> = {
  bind: (callback) => AsyncResource.bind(callback, 'ZYGOTE_CALL'),

  adopt(child) {
    const resource = new AsyncResource('ZYGOTE_CHILD');
    for (const emitter of [child, child.stdin, child.stdout, child.stderr] as (EventEmitter | null)[]) {
      if (!emitter) continue;
      const { emit } = emitter;
      const value = (...args: Parameters<typeof emit>): boolean => resource.runInAsyncScope(emit, emitter, ...args);
      Object.defineProperty(emitter, 'emit', { value, writable: true, configurable: true });
    }
  },

  start(job) {
    if (starts.hasSubscribers) starts.publish(job);
    return (ending) => ends.hasSubscribers && ends.publish(Object.assign(job, ending));
  },
};
