// Where a name leads: the class path in order, then Node's own resolution from the project.
import { readdirSync, statSync } from 'node:fs';
import { builtinModules, createRequire, isBuiltin } from 'node:module';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { closest, distance } from 'fastest-levenshtein';
import { attempt } from '../core/attempt';
import { classifyName } from '../core/class-list';
import { resolveImport } from '../node/modules';
import { HAS_TYPESCRIPT_LOADER } from '../node/typescript-loaders';

/** A package may lead `require` and `import` to different files, or serve only one of them. */
export interface Location {
  required?: string;
  imported?: string;
}

const CLASS_EXTENSIONS = ['.js', '.mjs', '.cjs'];
const NOT_FOUND = [
  'MODULE_NOT_FOUND',
  'ERR_MODULE_NOT_FOUND',
  'ERR_PACKAGE_PATH_NOT_EXPORTED',
  'ERR_PACKAGE_IMPORT_NOT_DEFINED',
];

export function isPath(name: string): boolean {
  return /^\.\.?(?:[\\/]|$)/.test(name) || isAbsolute(name) || name.startsWith('file:');
}

export function toPath(name: string, base: string): string {
  return name.startsWith('file:') ? fileURLToPath(name) : resolve(base, name);
}

export function isFile(path: string): boolean {
  return attempt(() => statSync(path, { throwIfNoEntry: false })?.isFile()) ?? false;
}

const list = (folder: string): string[] => attempt(() => readdirSync(folder)) ?? [];

export function locateFile(path: string): Location {
  return { required: path, imported: pathToFileURL(path).href };
}

export class ClassPath {
  readonly require: NodeJS.Require;
  private readonly referrer: string;
  private readonly areFolders: boolean[] = [];
  private packages: string[] | undefined;

  constructor(
    readonly project: string,
    readonly folders: string[],
  ) {
    this.referrer = join(project, '[zygote]');
    this.require = createRequire(this.referrer);
  }

  locate(name: string): Location | undefined {
    if (isBuiltin(name)) return { required: name, imported: name };
    if (isPath(name)) return this.locatePath(toPath(name, this.project));
    return this.locateInFolders(name) ?? this.locatePackage(name);
  }

  /** Looks for `a.b.C` in the class path's folders, or only in those that come before `jar`. */
  locateInFolders(name: string, jar?: string): Location | undefined {
    for (const [index, folder] of this.folders.entries()) {
      if (folder === jar) break;
      this.areFolders[index] ??= !isFile(resolve(this.project, folder));
      if (!this.areFolders[index] || classifyName(name).kind !== 'name') continue;
      const stem = resolve(this.project, folder, name.replaceAll('.', '/'));
      const file = CLASS_EXTENSIONS.map((extension) => stem + extension).find(isFile);
      if (file) return this.locatePath(file);
    }
    return undefined;
  }

  /** The entries of the class path that are no folders: DEX files, JARs and APKs, whether they exist or not. */
  get jars(): string[] {
    return this.folders.filter(
      (entry) =>
        isFile(resolve(this.project, entry)) ||
        (/\.(?:dex|jar|apk|zip)$/.test(entry) && list(resolve(this.project, entry)).length === 0),
    );
  }

  locatePath(path: string): Location | undefined {
    const { found } = tryResolve(() => this.require.resolve(path));
    if (found !== undefined) return locateFile(found);
    // TypeScript names a source by the file that it would be compiled to.
    const source = path.replace(/\.([cm]?)js(x?)$/, '.$1ts$2');
    return HAS_TYPESCRIPT_LOADER && source !== path ? this.locatePath(source) : undefined;
  }

  /** A known name that is only a slip of the hand away. */
  suggest(name: string): string | undefined {
    if (!isPath(name) && this.locatePath(resolve(this.project, name))) return `./${name}`;
    const stem = isPath(name) ? basename(name) : name;
    const known = isPath(name) ? list(dirname(toPath(name, this.project))) : this.listPackages();
    const near = known.filter((candidate) => candidate !== stem && Math.abs(candidate.length - stem.length) <= 2);
    const best = near.length > 0 ? closest(stem, near) : undefined;
    if (best === undefined || distance(stem, best) > Math.min(2, stem.length / 3)) return undefined;
    return name.slice(0, -stem.length) + best;
  }

  private locatePackage(name: string): Location | undefined {
    const { found: required, code } = tryResolve(() => this.require.resolve(name));
    // Only an `exports` or `imports` map can give `import` what it denies `require`.
    if (code === 'MODULE_NOT_FOUND') return undefined;
    try {
      return { required, imported: resolveImport(name, this.referrer) };
    } catch {
      return required === undefined ? undefined : { required };
    }
  }

  private listPackages(): string[] {
    this.packages ??= [
      ...builtinModules.flatMap((name) => [name, `node:${name}`]),
      ...(this.require.resolve.paths('package') ?? []).flatMap((folder) =>
        list(folder).flatMap((name) =>
          name.startsWith('@') ? list(join(folder, name)).map((inner) => `${name}/${inner}`) : [name],
        ),
      ),
    ];
    return this.packages;
  }
}

/** A name that leads nowhere is no error here. A broken package.json on the way is. */
function tryResolve(find: () => string): { found?: string; code?: string } {
  try {
    return { found: find() };
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (NOT_FOUND.includes(code)) return { code };
    throw error;
  }
}
