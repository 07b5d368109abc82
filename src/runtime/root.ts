// The folder that stands for a device's `/`. No path, link or `..` leads out of it.
import { lstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../core/attempt';
import { ARCH } from '../linux/architecture';
import { DumpLayout } from './dump-layout';
import { UsageError } from './usage';

const MAX_LINKS = 40;

/** How init tells its services where the root is, and when the boot began on the monotonic clock. */
export const ROOT_VARIABLE = 'ZYGOTE_ROOT';
export const BOOT_TIME_VARIABLE = 'ZYGOTE_BOOT_TIME';
export const BINDER_SOCKET = '/dev/socket/servicemanager';
export const PROPERTY_AREA = '/dev/__properties__';
export const DALVIK_CACHE = `/data/dalvik-cache/${ARCH.instructionSet}`;
export const SERVICES_FOLDER = '/system/framework/services';
/** The primary zygote notes it here, so that both zygotes know whom to trust. */
export const SYSTEM_SERVER_PID = '/dev/__system_server__';

export class Root {
  readonly folder: string;
  private readonly layout: DumpLayout;

  constructor(folder: string) {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
      throw new UsageError(`the root ${folder} is no folder`);
    this.folder = realpathSync(folder);
    if (this.folder === '/') throw new UsageError("the root must be a folder of its own, not this machine's /");
    this.layout = new DumpLayout(this.folder);
  }

  /** The host's path for one of the device. It has no link in it, except at its end if `followsLast` is false. */
  resolve(path: string, followsLast = true): string {
    const waiting = path.split('/').reverse();
    const parts: string[] = [];
    for (let links = 0; waiting.length > 0; ) {
      const part = waiting.pop() as string;
      if (part === '..') parts.pop();
      if (part === '' || part === '.' || part === '..') continue;
      const step = parts.length === 0 ? this.layout.placeOf(part) : part;
      const here = join(this.folder, ...parts, step);
      const isLast = waiting.every((rest) => rest === '');
      if ((isLast && !followsLast) || !isLink(here)) {
        parts.push(step);
        continue;
      }
      if (++links > MAX_LINKS) throw new Error(`${path} has too many links`);
      const target = readlinkSync(here);
      if (target.startsWith('/')) parts.length = 0;
      waiting.push(...target.split('/').reverse());
    }
    return join(this.folder, ...parts);
  }

  /** For a list such as a class path. */
  resolveAll(paths: string): string[] {
    return paths.split(':').flatMap((path) => (path === '' ? [] : this.resolve(path)));
  }

  /** Puts the device's paths for the host's in a message. */
  shorten(text: string): string {
    const system = `${join(this.folder, this.layout.placeOf('system'))}/`;
    const known = system === `${this.folder}/` ? text : text.replaceAll(system, '/system/');
    return known.replaceAll(`${this.folder}/`, '/');
  }
}

function isLink(path: string): boolean {
  // It throws if a file is in the way, which whoever uses the path will meet too.
  return attempt(() => lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) ?? false;
}
