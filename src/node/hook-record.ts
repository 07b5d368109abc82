// What was done to set up Node's thread for module hooks. It is kept by a module that Node loads ahead of the user's.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import Module from 'node:module';
import { isMainThread, type Worker } from 'node:worker_threads';
import type { Internal } from './internals';

export const HOOKS_MODULE = 'internal/modules/esm/hooks';
const KEY = Symbol.for('zygote.hookRecord');

export interface HookRecord {
  /** Missing if it was started before the record was. */
  worker?: Worker | undefined;
  /** The arguments of each request to register hooks. */
  registrations: { specifier: string; parentURL: string; data: unknown; transferList: readonly unknown[] }[];
}

/** Node loads that module only to talk to the thread. */
export function hasLoaderThread(): boolean {
  return (process as Internal).moduleLoadList.includes(`NativeModule ${HOOKS_MODULE}`);
}

/** Calls `action`, and returns the first Worker that it starts. */
export function catchWorker(action: () => void): Worker | undefined {
  let first: Worker | undefined;
  const onWorker = (message: unknown): void => {
    first ??= (message as { worker: Worker }).worker;
  };
  subscribe('worker_threads', onWorker);
  try {
    action();
  } finally {
    unsubscribe('worker_threads', onWorker);
  }
  return first;
}

export function startRecord(): void {
  if (!isMainThread || hasLoaderThread()) return;
  const { register } = Module;
  const record: HookRecord = { registrations: [] };
  const onWorker = (message: unknown): void => {
    if (hasLoaderThread()) record.worker ??= (message as { worker: Worker }).worker;
  };
  const recording = (...args: Parameters<typeof register>): void => {
    const [specifier, second, third] = args as unknown as [unknown, Internal | undefined, Internal | undefined];
    const options = typeof second === 'object' && !(second instanceof URL) ? second : { ...third, parentURL: second };
    const { parentURL, data, transferList = [] } = options ?? {};
    register(...args);
    record.registrations.push({ specifier: `${specifier}`, parentURL: `${parentURL ?? 'data:'}`, data, transferList });
  };
  subscribe('worker_threads', onWorker);
  Module.register = recording as typeof register;
  (process as Internal)[KEY] = (): HookRecord => {
    unsubscribe('worker_threads', onWorker);
    if (Module.register === recording) Module.register = register;
    Module.syncBuiltinESMExports();
    return record;
  };
}

/** Ends the record, and leaves no trace of it. */
export function takeRecord(): HookRecord | undefined {
  const end = (process as Internal)[KEY];
  delete (process as Internal)[KEY];
  return end?.();
}
