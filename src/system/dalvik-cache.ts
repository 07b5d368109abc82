// dexopt for system_server: V8's code cache of each module on its class path, in /data/dalvik-cache.
import { mkdirSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { compileThroughCache } from '../node/cached-modules';
import { CodeCache } from '../node/code-cache';
import { Log } from '../runtime/log';
import { DALVIK_CACHE, type Root } from '../runtime/root';

const log = new Log('dex2oat');

/** Holds until the function that it returns is called, which writes what is new, with all that has run by then. */
export function useDalvikCache(root: Root, classPath: readonly string[]): () => void {
  const counts = { used: 0, made: 0 };
  const finish = compileThroughCache((path, source) => {
    if (!classPath.some((entry) => `${path}/`.startsWith(`${entry}/`))) return undefined;
    const folder = root.resolve(DALVIK_CACHE);
    const name = `${root.shorten(path).slice(1).replaceAll('/', '@')}@classes.cache`;
    const cache = new CodeCache(path, { file: `${folder}/${name}`, source });
    return {
      read: () => cache.read(),
      accept() {
        cache.acquit();
        counts.used++;
      },
      write(data) {
        attempt(() => mkdirSync(folder, { recursive: true }));
        cache.write(data);
        counts.made++;
      },
    };
  });
  return () => {
    finish();
    if (counts.used + counts.made > 0) log.i(`${DALVIK_CACHE}: ${counts.used} used, ${counts.made} compiled`);
  };
}
