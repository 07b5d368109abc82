// Loads entries as a zygote does, without the parts that need koffi.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { JniTable } from '../../../core/jni-table';
import { importModule } from '../../../node/modules';
import { ClassLoader } from '../../../runtime/class-loader';
import { ClassPath } from '../../../runtime/class-path';
import { installHost } from '../../../runtime/host';

/** With the host that `zygote/runtime` looks for. */
export function createLoader(classPath: string[]): ClassLoader {
  const loader = new ClassLoader(new ClassPath(process.cwd(), classPath));
  installHost(new JniTable(), (name) => loader.initializeNow(loader.requireClass(name)));
  return loader;
}

/** A zygote has used Node's loaders before its preload, so their own start is no cost of the first entry's. */
export async function warmUpLoaders(): Promise<void> {
  for (const name of ['empty.js', 'empty.mjs']) await importModule(pathToFileURL(join(__dirname, name)).href);
}
