import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { privateFolder } from '../linux/private-folder';
import { BINDER_SOCKET, ROOT_VARIABLE, Root } from '../runtime/root';

/** A built-in system has a link of this name and its init's pid in the private folder, which leads to its root. */
export const BOOT_LINK = 'boot-';

export function findRunningRoot(given = process.env[ROOT_VARIABLE]): Root {
  if (given) return new Root(given);
  const links = readdirSync(privateFolder()).filter((name) => name.startsWith(BOOT_LINK));
  const roots = links
    .map((name) => join(privateFolder(), name))
    .filter((link) => existsSync(link + BINDER_SOCKET))
    .map((link) => new Root(link));
  const [only, second] = roots;
  if (!only) throw new Error('no built-in system is running. Start one with "zygote boot", or give --root.');
  if (second)
    throw new Error(`several systems are running, so give --root: ${roots.map(({ folder }) => folder).join(', ')}`);
  return only;
}
