// Compiles all of the runtime at once. A function left to be compiled on first use would be so in every child.
import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { compileFunction } from 'node:vm';
import type * as CodeCaches from './node/code-cache';
import { restoreIoUringVariable } from './node/io-uring';
import { forgetHeapFlags } from './node/v8-flags';
import { findLackOfWasm, nameNodeOptions } from './runtime/node-options';
import { isOwnFlag, SELF_TEST } from './runtime/vm-options';

const filename = `${__dirname}/runtime-main.js`;

function runRuntime(): void {
  // Loaded only now, when V8 accepts the code cache of Node's crypto module.
  const { CodeCache } = require('./node/code-cache') as typeof CodeCaches;
  const cache = new CodeCache(filename);
  const source = readFileSync(filename, 'utf8');
  // A verdict is about this Node, and not about a cache.
  const cachedData = process.argv.at(-1) === SELF_TEST ? undefined : cache.read();
  setFlagsFromString('--no-lazy');
  const options = { filename, cachedData, produceCachedData: cachedData === undefined };
  const run: ReturnType<typeof compileFunction> & { cachedData?: Buffer } = compileFunction(
    source,
    ['require', '__filename', '__dirname'],
    options,
  );
  setFlagsFromString('--lazy');
  if (run.cachedData) cache.write(run.cachedData);
  run(require, filename, __dirname);
  cache.acquit();
}

try {
  forgetHeapFlags();
  restoreIoUringVariable();
  runRuntime();
} catch (error) {
  // No user code has run yet, so the stack would show only ours.
  const setup = { execArgv: process.execArgv.filter((flag) => !isOwnFlag(flag)), env: process.env };
  console.error(`zygote: ${findLackOfWasm(setup) ?? nameNodeOptions(setup, (error as Error).message)}`);
  process.exit(1);
}
