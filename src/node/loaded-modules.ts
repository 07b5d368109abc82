// What this process has loaded, read from the caches of Node's loaders, so that learning it needs no hook.
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { esmLoader, type Internal, scopeOf } from './internals';

/** A `require(request)` in a file of `folder`, and the file that it led to. */
type Resolution = [folder: string, request: string, file: string];

export interface LoadedModules {
  /** Paths of CommonJS modules, and URLs of ES modules. */
  modules: string[];
  resolutions: Resolution[];
}

const loader = Module as Internal;
const { relativeResolveCache } = scopeOf(loader._nodeModulePaths);

function listResolutions(): Resolution[] {
  // From Node 24 it has an object for each folder.
  if (types.isMap(relativeResolveCache)) {
    return [...(relativeResolveCache as Map<string, Record<string, string>>)].flatMap(([folder, files]) =>
      Object.entries(files).map(([request, file]): Resolution => [folder, request, file]),
    );
  }
  return Object.entries(relativeResolveCache ?? {}).map(([key, file]) => [...key.split('\0'), file] as Resolution);
}

export function listLoadedModules(): LoadedModules {
  const required = Object.entries<Internal>(loader._cache).filter(
    ([, module]) => !types.isModuleNamespaceObject(module?.exports),
  );
  const paths = required.map(([path]) => path);
  const imported = new Set<string>(esmLoader().loadCache.keys());
  if (imported.size > 0) for (const path of paths) imported.delete(pathToFileURL(path).href);
  return { modules: [...paths, ...imported], resolutions: listResolutions() };
}

/** Takes the files below a folder out of `require.cache`. */
export function forgetModulesIn(folder: string): void {
  for (const path of Object.keys(loader._cache)) {
    if (path.startsWith(`${folder}/`)) delete loader._cache[path];
  }
}
