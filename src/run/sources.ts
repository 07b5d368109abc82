// The files and folders that a zygote's memory rests on. While none has changed, its children cannot be stale.
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, dirname, isAbsolute, resolve } from 'node:path';
import { ABSENT, settledStampOf, stampOf } from '../linux/file-stamp';
import { listLookupFolders } from '../node/resolve-ahead';
import { ancestorsOf } from './folders';

const NOT_FILES = /^\/(?:proc|sys|dev)\//;
const EXTENSIONS = ['', '.js', '.json', '.node'];

export const isInPackage = (path: string): boolean => `${path}/`.includes('/node_modules/');

export class Sources {
  private readonly stamps = new Map<string, string>();
  private readonly searched = new Set<string>();

  /** Call before reading it. */
  add(path: string): void {
    if (!this.stamps.has(path) && !NOT_FILES.test(path)) this.stamps.set(path, settledStampOf(path));
  }

  /** Adds what decides where a `require` or `import` from this folder, or into it, leads. */
  addSearch(folder: string): void {
    for (const ancestor of ancestorsOf(folder)) {
      if (this.searched.has(ancestor)) return;
      this.searched.add(ancestor);
      // A folder's stamp changes when an entry comes, goes or is replaced, so what is absent in it needs none.
      const isWatched = isInPackage(ancestor);
      if (isWatched) this.add(ancestor);
      for (const path of [`${ancestor}/package.json`, `${ancestor}/node_modules`]) {
        if (!isWatched || stampOf(path) !== ABSENT) this.add(path);
      }
    }
  }

  /** Adds each folder in which a `require` or `import` of `request` looks. False if they depend on the cwd. */
  addRequest(folder: string, request: string): boolean {
    this.addSearch(folder);
    if (isBuiltin(request)) return true;
    const isPath = /^\.{0,2}(?:\/|$)/.test(request);
    const bases = isPath ? [folder] : listLookupFolders(folder);
    if (!bases.every((base) => isAbsolute(base))) return false;
    for (const base of bases) {
      // That of a node_modules folder is settled by the search from `folder`.
      if (basename(base) !== 'node_modules' || existsSync(base)) this.add(base);
      for (const path of ancestorsOf(resolve(base, request))) {
        if (path === base || (isPath && !isInPackage(path))) break;
        if (existsSync(`${path}/`)) this.add(path);
      }
    }
    return true;
  }

  /** For a module that has run: its text, and the names that would be found before it. */
  addModule(path: string): void {
    this.add(path);
    this.addSearch(dirname(path));
    if (isInPackage(path)) return;
    const stem = path.replace(/\.(?:js|json|node)$/, '');
    for (const rival of basename(stem) === 'index' ? [stem, dirname(stem)] : [stem]) {
      for (const extension of EXTENSIONS) if (stampOf(rival + extension) === ABSENT) this.add(rival + extension);
    }
  }

  /** The first that has changed. */
  findChange(): string | undefined {
    for (const [path, stamp] of this.stamps) if (stampOf(path) !== stamp) return path;
    return undefined;
  }
}
