// The package's entry. The backend, and koffi with it, is loaded only when it is needed.

import { availableParallelism } from 'node:os';
import { startBackend } from './backends/start';
import { checkPath } from './client/job';
import { checkPlatform, checkStartOptions } from './client/start-options';
import type { ConnectOptions, Zygote, ZygoteOptions } from './client/types';
import { ZygoteHandle } from './client/zygote-handle';
import type * as Profiler from './profile/index';
import type { ProfileOptions } from './profile/options';
import type { Profile } from './profile/types';
import { OPTIONS } from './runtime/options';
import { checkInteger, checkOptions } from './runtime/usage';

export type {
  CallOptions,
  Child,
  ConnectOptions,
  ExitStatus,
  ForkOptions,
  PoolOptions,
  Stats,
  Zygote,
  ZygoteOptions,
} from './client/types';

export type { Profile, ProfileOptions };

/** Starts a zygote that lives as long as this program, and resolves once it has done its preload. */
export async function startZygote(options: ZygoteOptions = {}): Promise<Zygote> {
  const settings = checkStartOptions(options);
  return new ZygoteHandle(await startBackend(settings), settings.concurrency) as unknown as Zygote;
}

/** The same handle on a zygote that is already running. `@name` is a socket in the abstract namespace. */
export async function connect(socketPath: string | URL, options: ConnectOptions = {}): Promise<Zygote> {
  checkOptions('connect', options, ['concurrency', 'uid']);
  const path = checkPath('socketPath', typeof socketPath === 'string' ? socketPath.replace(/^\0/, '@') : socketPath);
  const uid = options.uid === undefined ? undefined : checkInteger('uid', options.uid, 0, 2 ** 32 - 1);
  const concurrency = OPTIONS.concurrency.check('concurrency', options.concurrency, { cores: availableParallelism() });
  checkPlatform();
  const { attachToZygote } = await import('./backends/fork/fork-backend');
  return new ZygoteHandle(await attachToZygote(path, uid), concurrency) as unknown as Zygote;
}

/** What each entry of a preload list costs: time for JS modules, and size for DEX classes. */
export async function profile(options: ProfileOptions): Promise<Profile> {
  return (require(`${__dirname}/profile.js`) as typeof Profiler).profile(options);
}
