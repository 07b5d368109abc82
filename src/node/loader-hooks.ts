// Follows the work of Node's two module loaders. Its public hooks would move ES modules to a thread on Node 20.
import Module, { isBuiltin } from 'node:module';
import { types } from 'node:util';
import { esmLoader, type Internal, requireInternal } from './internals';
import { moduleAt } from './module-id';

/** Ends a stretch of work. */
export type End = (hasFailed?: boolean) => void;

/** Modules are named as `moduleAt` names them. */
export interface LoaderWatcher {
  /** Node starts to read, compile, link or run a module. */
  work(module: string): End;
  /** Node starts to resolve an `import` of this module's. */
  resolving?(importer: string): End | undefined;
  imported(importer: string, specifier: string, module: string): void;
  required?(importer: string, specifier: string, module: string): void;
  /** Gives the source that an ES module is compiled from. */
  rewrite?(module: string, source: string): string;
}

// biome-ignore lint/suspicious/noExplicitAny: Node's internals have no types
type Arguments = any[];

/** Each Node has only some of the methods. */
function wrap(
  owner: Internal,
  name: string,
  around: (call: () => unknown, args: Arguments, self: Internal) => unknown,
) {
  const original = owner[name];
  if (typeof original !== 'function') return;
  owner[name] = function (this: Internal, ...args: Arguments): unknown {
    return around(() => original.apply(this, args), args, this);
  };
}

function during(end: End | undefined, call: () => unknown): unknown {
  let hasFailed = true;
  try {
    const result = call();
    hasFailed = false;
    return result;
  } finally {
    end?.(hasFailed);
  }
}

/** For the methods that return a promise in some versions of Node. */
function untilSettled(end: End, call: () => unknown): unknown {
  const fail = (): void => end(true);
  const result = during((hasFailed) => hasFailed && fail(), call);
  if (types.isPromise(result)) result.then(() => end(), fail);
  else end();
  return result;
}

function watchRequire(watcher: LoaderWatcher): void {
  wrap(Module, '_load', (call, [name]) => (isBuiltin(name) ? during(watcher.work(moduleAt(name)), call) : call()));
  wrap(Module.prototype, 'load', (call, [path]) => during(watcher.work(path), call));
  if (!watcher.required) return;
  wrap(Module, '_resolveFilename', (call, [specifier, parent]) => {
    const path = call() as string;
    if (parent?.filename) watcher.required?.(parent.filename, specifier, moduleAt(path));
    return path;
  });
}

function watchResolving(loader: Internal, watcher: LoaderWatcher): void {
  const resolve = (parentUrl: string | undefined, specifier: string, call: () => unknown): unknown => {
    if (parentUrl === undefined) return call();
    const importer = moduleAt(String(parentUrl));
    const tell = ({ url }: Internal): void => watcher.imported(importer, specifier, moduleAt(url));
    const result = during(watcher.resolving?.(importer), call) as Internal;
    if (types.isPromise(result)) (result as Promise<Internal>).then(tell, () => {});
    else tell(result);
    return result;
  };
  if (loader.getOrCreateModuleJob) {
    wrap(loader, 'resolveSync', (call, [parentUrl, request]) => resolve(parentUrl, request.specifier, call));
    return;
  }
  wrap(loader, 'resolve', (call, [specifier, parentUrl]) => resolve(parentUrl, specifier, call));
  // It resolves and loads in one go. Resolving ahead tells which module that is, and fills Node's cache.
  wrap(loader, 'getModuleJobForRequire', (call, args, self) => {
    let url: string;
    try {
      ({ url } = resolve(args[1], args[0], () => self.resolveSync(...args.slice(0, 3))) as { url: string });
    } catch {
      return call();
    }
    return during(watcher.work(moduleAt(url)), call);
  });
}

function watchCompiling(loader: Internal, rewrite: (module: string, source: string) => string): void {
  const decoder = new TextDecoder();
  const change = (location: string, source: string | Uint8Array): string =>
    rewrite(moduleAt(location), typeof source === 'string' ? source : decoder.decode(source));
  const { translators } = requireInternal('internal/modules/esm/translators');
  const translate = translators.get('module');
  translators.set('module', function (this: Internal, url: string, input: Internal, ...rest: Arguments): unknown {
    // Later versions wrap the source in a context.
    const changed =
      input?.source === undefined ? change(url, input as never) : { ...input, source: change(url, input.source) };
    return translate.call(this, url, changed, ...rest);
  });
  wrap(loader, 'importSyncForRequire', (call, args) => {
    args[2] = change(args[1], args[2]);
    return call();
  });
}

export function watchLoaders(watcher: LoaderWatcher): void {
  const loader = Object.getPrototypeOf(esmLoader());
  const { ModuleJob, ModuleJobSync } = requireInternal('internal/modules/esm/module_job');
  watchRequire(watcher);
  watchResolving(loader, watcher);
  for (const name of ['loadAndTranslate', 'loadAndTranslateForImportInRequiredESM']) {
    wrap(loader, name, (call, [target]) => untilSettled(watcher.work(moduleAt(target.url ?? target)), call));
  }
  for (const { prototype } of [ModuleJob, ModuleJobSync]) {
    wrap(prototype, 'run', (call, _, { url }) => untilSettled(watcher.work(moduleAt(url)), call));
    wrap(prototype, 'syncLink', (call, _, { url }) => during(watcher.work(moduleAt(url)), call));
  }
  if (watcher.rewrite) watchCompiling(loader, watcher.rewrite.bind(watcher));
}
