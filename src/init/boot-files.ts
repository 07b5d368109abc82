// Which property and rc files a boot reads, in Android's order.
import { Log } from '../runtime/log';
import { messageOf } from '../runtime/usage';
import { RcParser } from './parser';
import type { Properties } from './properties';
import type { RootFiles } from './root-files';

const PROPERTY_FILES =
  '/default.prop /system/etc/prop.default /system/build.prop /system_ext/etc/build.prop /vendor/default.prop /vendor/build.prop /odm/etc/build.prop /product/build.prop /product/etc/build.prop /product_services/build.prop';
const FIRST_RC_FILES = ['/init.rc', '/system/etc/init/hw/init.rc'];
const PARTITIONS = ['system', 'system_ext', 'vendor', 'odm', 'product', 'product_services'];

const log = new Log('init');

function read(files: RootFiles, path: string): string {
  if (!files.exists(path)) throw new Error(`there is no file ${path}`);
  return files.readTrusted(path);
}

export function loadProperties(properties: Properties, files: RootFiles): void {
  for (const path of PROPERTY_FILES.split(' ').filter((name) => files.exists(name))) {
    try {
      properties.load(
        path,
        (name) => read(files, name),
        (message) => log.e(message),
      );
    } catch (error) {
      log.e(`${path}: ${messageOf(error)}`);
    }
  }
}

/** Throws if the root has none. */
export function findRcFiles(files: RootFiles): string[] {
  const first = FIRST_RC_FILES.find((path) => files.exists(path));
  const folders = PARTITIONS.map((name) => `/${name}/etc/init`).filter((folder) => files.list(folder)?.length);
  if (first === undefined && folders.length === 0)
    throw new Error(`${files.root.folder} has neither ${FIRST_RC_FILES.join(' nor ')}`);
  return first === undefined ? folders : [first, ...folders];
}

export function loadRcFiles(
  properties: Properties,
  files: RootFiles,
  skip: (keyword: string, origin: string) => void,
): RcParser {
  const parser = new RcParser({
    open(path) {
      const listed = files.list(path);
      if (listed) return listed;
      const text = read(files, path);
      log.i(`Parsing file ${path}...`);
      return { id: files.root.shorten(files.root.resolve(path)), text };
    },
    expand: (word) => properties.expand(word),
    error: (message) => log.e(message),
    skip,
  });
  for (const path of findRcFiles(files)) parser.parsePath(path);
  return parser;
}
