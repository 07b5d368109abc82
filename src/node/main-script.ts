// Starts a script through Node's own main program, called from native code, so that its stack is that of `node script`.
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { enterBareTurn, markLoopStart, requestBareTurn } from './bare-turn';
import { esmLoader, type Internal, internalBinding, requireInternal } from './internals';

const MAIN = 'internal/main/run_main_module';
const TOP_LEVEL_ASYNC_ID = 1;

const loader = Module as Internal;
const { pushAsyncContext, popAsyncContext } = requireInternal('internal/async_hooks');
// On the first line and after the last, so that no line moves.
const source = `'use strict'; try { ${internalBinding('builtins').natives[MAIN]}\n} finally { finish(); } leave();`;
const nodeMain = compileFunction(source, ['process', 'require', 'primordials', 'finish', 'leave'], {
  filename: `node:${MAIN}`,
});
const primordials = { RegExpPrototypeExec: Function.prototype.call.bind(RegExp.prototype.exec) };

/** Also for a script that the preload has run before. */
function forget(path: string): void {
  const file = loader._findPath(path, null, true);
  if (!file) return;
  delete loader._cache[file];
  esmLoader().loadCache.delete(pathToFileURL(file).href);
}

const finish = (): void => markLoopStart(true);
/** After an exception it is Node's handler that does this. */
const leave = (): void => popAsyncContext(TOP_LEVEL_ASYNC_ID);

/** Runs it from the event loop. `mayBeLoaded` says that it may have been run as a module before. */
export function runMain(path: string, mayBeLoaded: boolean): void {
  if (mayBeLoaded) forget(path);
  const prepareMainThreadExecution = (): string => {
    enterBareTurn();
    markLoopStart(false);
    pushAsyncContext(TOP_LEVEL_ASYNC_ID, 0, {});
    return path;
  };
  const prepared = { prepareMainThreadExecution, markBootstrapComplete() {} };
  const require = (name: string): Internal =>
    name === 'internal/process/pre_execution' ? prepared : requireInternal(name);
  // A bound function has no frame.
  requestBareTurn(nodeMain.bind(undefined, process, require, primordials, finish, leave));
}
