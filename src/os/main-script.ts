// Starts a script through Node's own main program, called from native code, so that its stack is that of `node script`.
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { type Internal, internalBinding, requireInternal } from './internals';

const MAIN = 'internal/main/run_main_module';

const loader = Module as Internal;
const { Pipe, constants } = internalBinding('pipe_wrap');
const nodeMain = compileFunction(internalBinding('builtins').natives[MAIN], ['process', 'require', 'primordials'], {
  filename: `node:${MAIN}`,
});
const primordials = { RegExpPrototypeExec: Function.prototype.call.bind(RegExp.prototype.exec) };

/** Also for a script that the preload has run before. */
function forget(path: string): void {
  const file = loader._findPath(path, null, true);
  if (!file) return;
  delete loader._cache[file];
  const esm = requireInternal('internal/modules/esm/loader');
  esm.getOrInitializeCascadedLoader().loadCache.delete(pathToFileURL(file).href);
}

/** Runs it later in this turn of the event loop. `mayBeLoaded` says that it may have been run as a module before. */
export function runMain(path: string, mayBeLoaded: boolean): void {
  if (mayBeLoaded) forget(path);
  const prepared = { prepareMainThreadExecution: () => path, markBootstrapComplete() {} };
  const require = (name: string): Internal =>
    name === 'internal/process/pre_execution' ? prepared : requireInternal(name);
  // A handle that was never opened closes without a system call, and a bound function has no frame.
  new Pipe(constants.SOCKET).close(nodeMain.bind(undefined, process, require, primordials));
}
