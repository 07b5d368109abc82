// Node's module loaders and what a module sees of its process. It needs no koffi, and gets by without the internals.
import { realpathSync } from 'node:fs';
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { attempt } from '../core/attempt';
import type * as Internals from './internals';

type Internal = Internals.Internal;

/** On first use, since it throws on a Node that is laid out otherwise. */
const requireInternal = (name: string): Internal => (require('./internals') as typeof Internals).requireInternal(name);

/** `import()` as a CommonJS module has it, which a bundle's own would not be. */
export const importModule: (url: string) => Promise<unknown> = (() => {
  const module = new Module(__filename) as Internal;
  module._compile('module.exports = (url) => import(url);', __filename);
  return module.exports;
})();

/** Where `import specifier` in the file `parent` leads. Throws if it leads nowhere. */
export function resolveImport(specifier: string, parent: string): string {
  const { defaultResolve } = requireInternal('internal/modules/esm/resolve');
  return defaultResolve(specifier, { parentURL: pathToFileURL(parent).href }).url;
}

/** No preloaded module may take the zygote's entry point, or itself, for the program. */
export function forgetMainModule(): void {
  (process as Internal).mainModule = undefined;
}

/** Goes through all that loading a CommonJS program takes, and leaves no trace of it. */
export function loadAndForget(path: string): void {
  const loader = Module as Internal;
  loader._load(path, null, true);
  delete loader._cache[path];
  forgetMainModule();
}

let searches = 0;

/** Looks for a package from a folder that no cache knows, as a job's first `require` does. */
export function searchAfresh(name: string): void {
  Module.createRequire(`${__dirname}/${searches++}/job.js`).resolve(name);
  realpathSync(__filename);
}

/** Node keeps the file and line of an ES module's syntax error aside, for its own report. This adds them to the stack. */
export function addSourcePlace(error: unknown): void {
  // The error matters more than its place.
  if (error instanceof SyntaxError) attempt(() => requireInternal('internal/util').decorateErrorStack(error));
}

/** In place, since preloaded modules may hold the array. */
export function setArgv(args: readonly string[]): void {
  process.argv.length = 1;
  for (const argument of args) process.argv.push(argument);
}

export function changeDirectory(path: string): void {
  try {
    process.chdir(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw Object.assign(new Error(`cannot enter the cwd ${JSON.stringify(path)} (${code})`), { code });
  }
}
