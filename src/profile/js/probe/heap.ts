// The bytes that each entry keeps alive. Nothing is hooked here, so an entry fails just as it would in a zygote.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { begin, runProbe } from './channel';
import { createLoader, warmUpLoaders } from './entries';

const { setImmediate } = globalThis;
setFlagsFromString('--expose-gc');
const collectGarbage: () => void = runInNewContext('gc');

async function liveBytes(): Promise<number> {
  await new Promise((resolve) => setImmediate(resolve));
  // Buffers are counted until the collection after the one that finds them dead.
  collectGarbage();
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

runProbe(async ({ names, classPath }): Promise<number[]> => {
  const loader = createLoader(classPath);
  await warmUpLoaders();
  const added: number[] = [];
  let before = await liveBytes();
  for (const [place, name] of names.entries()) {
    begin(place);
    await loader.preload(loader.requireClass(name));
    const after = await liveBytes();
    added.push(Math.max(0, after - before));
    before = after;
  }
  return added;
});
