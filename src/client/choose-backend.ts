// `fork` where it works, and else `spawn`. Each is loaded only when it is needed, and koffi only with the first.
import { Priority } from '../runtime/logcat';
import { messageOf } from '../runtime/usage';
import type { Backend } from './backend';
import { checkPlatform, type StartSettings } from './start-options';
import type { Child, ForkOptions } from './types';

/** Throws why this Node cannot fork. */
async function loadForkBackend(): Promise<typeof import('./fork-backend')> {
  checkPlatform();
  try {
    (await import('../os/ffi')).koffi();
  } catch (cause) {
    throw new Error(`the fork backend needs the package koffi: ${messageOf(cause).split('\n')[0]}`, { cause });
  }
  await (await import('../runtime/fork-verdict')).proveForkWorks();
  return import('./fork-backend');
}

export async function startBackend(settings: StartSettings): Promise<Backend<Child, ForkOptions>> {
  const { backend, vm } = settings;
  const fallBack = (error: unknown): undefined => {
    if (backend === 'fork') throw error;
    if (Priority[vm.log ?? 'warn'] <= Priority.warn)
      console.error(`zygote: using the spawn backend, because ${messageOf(error)}`);
  };
  const forking = backend === 'spawn' ? undefined : await loadForkBackend().catch(fallBack);
  return forking
    ? forking.startForkBackend(settings)
    : (await import('../spawn/spawn-backend')).startSpawnBackend(settings);
}
