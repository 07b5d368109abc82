// Compiles all of the runtime at once. A function left to be compiled on first use would be so in every child.
import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { cachedDataVersionTag, setFlagsFromString } from 'node:v8';
import { compileFunction } from 'node:vm';
import { privateFolder } from './os/private-folder';
import { forgetHeapFlags } from './os/v8-flags';

const filename = `${__dirname}/runtime-main.js`;

/** V8 checks only the length of the source, so the cache starts with the file's identity. */
function describeSource(): Buffer {
  const { ino, size, ctimeMs } = statSync(filename);
  return Buffer.from(`${filename} ${ino} ${size} ${ctimeMs}`.padEnd(4096));
}

/** The cache only saves time, so whatever goes wrong with it is passed over. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

forgetHeapFlags();
const identity = describeSource();
const source = readFileSync(filename, 'utf8');
const cacheFile = attempt(() => `${privateFolder()}/code-${cachedDataVersionTag()}`);
const cache = attempt(() => readFileSync(cacheFile as string));
const cachedData = cache?.subarray(0, identity.length).equals(identity) ? cache.subarray(identity.length) : undefined;
setFlagsFromString('--no-lazy');
const options = { filename, cachedData, produceCachedData: cachedData === undefined };
const run: ReturnType<typeof compileFunction> & { cachedData?: Buffer } = compileFunction(
  source,
  ['require', '__filename', '__dirname'],
  options,
);
setFlagsFromString('--lazy');
if (cacheFile && run.cachedData) {
  attempt(() => {
    writeFileSync(`${cacheFile}.${process.pid}`, Buffer.concat([identity, run.cachedData as Buffer]));
    renameSync(`${cacheFile}.${process.pid}`, cacheFile);
  });
}
run(require, filename, __dirname);
