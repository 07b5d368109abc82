// Loads entries as a zygote does, without the parts that need koffi.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { JniTable } from '../../../core/jni-table';
import { importModule } from '../../../node/modules';
import { ClassLoader } from '../../../runtime/class-loader';
import { ClassPath } from '../../../runtime/class-path';
import { installHost } from '../../../runtime/host';

export function findEntry(loader: ClassLoader, name: string): number {
  const id = loader.findClass(name);
  if (id < 0) throw new Error(`cannot find ${JSON.stringify(name)} from ${loader.classPath.project}`);
  return id;
}

export async function loadEntry(loader: ClassLoader, id: number): Promise<void> {
  await loader.initialize(id);
  await loader.prepareForImport(id);
}

/** With the host that `zygote/runtime` looks for. */
export function createLoader(classPath: string[]): ClassLoader {
  const loader = new ClassLoader(new ClassPath(process.cwd(), classPath));
  installHost(new JniTable(), (name) => loader.initializeNow(findEntry(loader, name)));
  return loader;
}

/** A zygote has used Node's loaders before its preload, so their own start is no cost of the first entry's. */
export async function warmUpLoaders(): Promise<void> {
  for (const name of ['empty.js', 'empty.mjs']) await importModule(pathToFileURL(join(__dirname, name)).href);
}
