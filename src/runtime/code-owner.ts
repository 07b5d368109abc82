// Whose a file of code is, as a message names it and as a user names it back.
import { isAbsolute, relative, resolve } from 'node:path';
import { pathOf } from '../node/module-id';

export function packageOf(path: string): { folder: string; name: string } | undefined {
  const [folder, name] = /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)(?=\/)/.exec(path) ?? [];
  return folder && name ? { folder, name } : undefined;
}

/** Its package, or else its path from the project. */
export function ownerOf(path: string, project: string): string {
  const short = relative(project, path);
  return packageOf(path)?.name ?? (!isAbsolute(path) || short.startsWith('../') ? path : `./${short}`);
}

/** `names` are packages, paths or file URLs. */
export function isOwnedBy(names: readonly string[], path: string, project: string): boolean {
  return names.some((name) => name === ownerOf(path, project) || resolve(project, pathOf(name)) === path);
}
