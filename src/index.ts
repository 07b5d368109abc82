// The package's entry. The backend, and koffi with it, is loaded only when it is needed.
import { checkNotBundled } from './node/own-files';
import type * as Profiler from './profile/index';
import type { ProfileOptions } from './profile/options';
import type { Profile } from './profile/types';

export { connect, startZygote } from './backends/start';
export type {
  CallOptions,
  Child,
  ConnectOptions,
  ExitStatus,
  ForkOptions,
  PoolOptions,
  Remote,
  Stats,
  Zygote,
  ZygoteOptions,
} from './client/types';

export type { Profile, ProfileOptions };

/** What each entry of a preload list costs: time for JS modules, and size for DEX classes. */
export async function profile(options: ProfileOptions): Promise<Profile> {
  checkNotBundled();
  return (require(`${__dirname}/profile.js`) as typeof Profiler).profile(options);
}
