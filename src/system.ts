// `zygote/system`: for programs that talk to a system which `zygote boot` runs.
import { checkPath } from './client/job';
import { SystemContext } from './system/context';
import { findRunningRoot } from './system/running-root';
import type { Context } from './system/types';

export type { Binder, Caller, Context, Intent, ServiceManager, SystemProperties } from './system/types';

/** Without a root: the one that this process was started in, or else the built-in system. */
export function connectSystem(root?: string | URL): Context {
  return new SystemContext(findRunningRoot(root === undefined ? undefined : checkPath('root', root))).publicFace;
}
