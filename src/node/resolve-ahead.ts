// Fills the caches of Node's resolvers as a `require` or `import` would, with no effect that a program could see.
import Module from 'node:module';
import { fileURLToPath } from 'node:url';
import { attempt } from '../core/attempt';
import { type Internal, requireInternal, scopeOf } from './internals';
import { resolveImport } from './modules';

const loader = Module as Internal;
const { _stat, _readPackage } = loader;
const { emittedPackageWarnings } = scopeOf(requireInternal('internal/modules/esm/resolve').defaultResolve);

/** By the key in `Module._pathCache`, which leaves the extensions out. */
const found = new Map<string | symbol, { file: string; extensions: string }>();

const listExtensions = (): string => Object.keys(loader._extensions).join();

/** Stands behind `Module._pathCache`. It answers once, and only while a search would go as ours did. */
const foundAhead = new Proxy(Object.create(null), {
  get(_, key, cache) {
    const entry = found.get(key);
    found.delete(key);
    if (entry?.extensions !== listExtensions() || loader._stat !== _stat || loader._readPackage !== _readPackage) {
      return undefined;
    }
    cache[key] = entry.file;
    return entry.file;
  },
});

/** A resolution that warns is left to the child, which would not warn of one that it finds in a cache. */
function withoutWarning<T>(resolve: () => T): T | undefined {
  const { emitWarning } = process;
  process.emitWarning = (warning) => {
    emittedPackageWarnings?.clear();
    throw warning;
  };
  const result = attempt(resolve);
  process.emitWarning = emitWarning;
  return result;
}

/** The folders in which a package is looked for from `folder`, nearest first. */
export const listLookupFolders = (folder: string): string[] => [
  ...loader._nodeModulePaths(folder),
  ...loader.globalPaths,
];

/** Returns where `require(request)` in a file of `folder` leads now. */
export function resolveAhead(folder: string, request: string): string | undefined {
  const filename = `${folder}/[zygote]`;
  const parent = { id: filename, filename, path: folder, paths: loader._nodeModulePaths(folder) };
  const cache = Object.setPrototypeOf(loader._pathCache, foundAhead);
  loader._pathCache = Object.create(null);
  const result = withoutWarning(() => loader._resolveFilename(request, parent, false));
  const extensions = listExtensions();
  for (const [key, file] of Object.entries<string>(loader._pathCache)) found.set(key, { file, extensions });
  loader._pathCache = cache;
  return result;
}

/** An `import` has caches only of real paths and of package.json files. Returns the file. */
export function resolveImportAhead(parent: string, specifier: string): string | undefined {
  return withoutWarning(() => fileURLToPath(resolveImport(specifier, parent)));
}
