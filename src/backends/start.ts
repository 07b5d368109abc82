// `fork` where it works, and else `spawn`. Each is loaded only when it is needed, and koffi only with the first.
import { availableParallelism } from 'node:os';
import { type Backend, codeOf } from '../client/backend';
import { checkPath } from '../client/job';
import { checkPlatform, checkStartOptions, type Special, type StartSettings } from '../client/start-options';
import { NODE_TRACER } from '../client/tracing';
import type { Child, ConnectOptions, ForkOptions, Zygote, ZygoteOptions } from '../client/types';
import { ZygoteHandle } from '../client/zygote-handle';
import { checkNotBundled } from '../node/own-files';
import { Priority } from '../runtime/logcat';
import { findLackOfWasm, nameNodeOptions } from '../runtime/node-options';
import { OPTIONS } from '../runtime/options';
import { checkInteger, checkOptions, messageOf } from '../runtime/usage';
import { isPreloadFailure } from './fork/preload-failure';

type Started = Promise<Backend<Child, ForkOptions>>;

const firstLineOf = (error: unknown): string => messageOf(error).split('\n')[0] as string;

async function startFork(settings: StartSettings): Started {
  checkPlatform();
  try {
    (await import('../linux/ffi')).koffi();
  } catch (cause) {
    throw new Error(`the fork backend needs the package koffi: ${firstLineOf(cause)}`, { cause });
  }
  return (await import('./fork/fork-backend')).startForkBackend(settings);
}

/** The same error, if there is nothing to add to it. */
function explain(settings: StartSettings, error: unknown): unknown {
  const message = nameNodeOptions(settings, messageOf(error));
  if (message === messageOf(error)) return error;
  const code = codeOf(error);
  return Object.assign(new Error(message, { cause: error }), code === undefined ? {} : { code });
}

async function startSpawn(settings: StartSettings): Started {
  const { startSpawnBackend } = await import('./spawn/spawn-backend');
  return startSpawnBackend(settings).catch((error) => {
    throw codeOf(error) === 'ERR_ZYGOTE_PRELOAD' ? error : explain(settings, error);
  });
}

async function startBackend(settings: StartSettings): Started {
  const lack = findLackOfWasm(settings);
  if (lack !== undefined) throw new Error(lack);
  if (settings.backend === 'spawn') return startSpawn(settings);
  try {
    return await startFork(settings);
  } catch (error) {
    if (isPreloadFailure(error)) throw error;
    if (settings.backend === 'fork') throw explain(settings, error);
    // Where this fails too, its error is all that the user gets.
    const backend = await startSpawn(settings);
    if (Priority[settings.log] <= Priority.warn)
      console.error(`zygote: using the spawn backend, because ${nameNodeOptions(settings, firstLineOf(error))}`);
    return backend;
  }
}

/** Starts a zygote that lives as long as this program, and resolves once it has done its preload. */
export async function startZygote(options: ZygoteOptions = {}): Promise<Zygote> {
  checkNotBundled();
  const settings = checkStartOptions(options);
  return new ZygoteHandle(await startBackend(settings), settings, NODE_TRACER) as unknown as Zygote;
}

/** It forks, or else rejects with why it cannot. */
export async function startSpecialZygote(options: ZygoteOptions, special: Special): Promise<Zygote> {
  checkNotBundled();
  const settings = { ...checkStartOptions(options), special };
  const lack = findLackOfWasm(settings);
  if (lack !== undefined) throw new Error(lack);
  return new ZygoteHandle(await startFork(settings), settings, NODE_TRACER) as unknown as Zygote;
}

/** The same handle on a zygote that is already running. `@name` is a socket in the abstract namespace. */
export async function connect(socketPath: string | URL, options: ConnectOptions = {}): Promise<Zygote> {
  checkOptions('connect', options, ['concurrency', 'maxQueue', 'uid']);
  const path = checkPath('socketPath', typeof socketPath === 'string' ? socketPath.replace(/^\0/, '@') : socketPath);
  const uid = options.uid === undefined ? undefined : checkInteger('uid', options.uid, 0, 2 ** 32 - 1);
  const concurrency = OPTIONS.concurrency.check('concurrency', options.concurrency, { cores: availableParallelism() });
  const maxQueue = OPTIONS.maxQueue.check('maxQueue', options.maxQueue);
  checkPlatform();
  const { attachToZygote } = await import('./fork/fork-backend');
  return new ZygoteHandle(await attachToZygote(path, uid), { concurrency, maxQueue }, NODE_TRACER) as unknown as Zygote;
}
