// Finds the boot class path and the list in an unpacked ROM.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { constants, gunzipSync } from 'node:zlib';
import { Archive } from '../core/archive';
import { MAX_CLASS_LIST_BYTES } from '../core/class-list';
import { inflate, readJar } from '../runtime/dex-files';
import { UsageError } from '../runtime/usage';

const EXPORT = /^\s*export\s+BOOTCLASSPATH\s+"?(\/[^\s"]+)/m;
const RC_FOLDERS = ['.', 'system', 'root', 'ramdisk', 'boot/ramdisk', 'bootimg/ramdisk'];
const MAX_IMAGE_BYTES = 256 * 1024 * 1024;
/** For a ROM that does not say: the jars that Android has had on the path, in its order. */
const DALVIK_JARS =
  'core conscrypt okhttp core-junit bouncycastle ext framework framework2 telephony-common voip-common mms-common android.policy services apache-xml webviewchromium';
const ART_JARS =
  'core-oj core-libart core-icu4j conscrypt okhttp core-junit bouncycastle apache-xml framework framework-graphics ext telephony-common voip-common ims-common mms-common android.policy';

const namesIn = (folder: string): string[] =>
  existsSync(folder) && statSync(folder).isDirectory() ? readdirSync(folder).sort() : [];

/** The text of the ramdisk's files, if the image has one that is gzipped. */
function readRamdisk(path: string): string {
  try {
    const image = statSync(path).size <= MAX_IMAGE_BYTES ? readFileSync(path) : Buffer.alloc(0);
    const [kernelSize = 0, size = 0, page = 0] = [8, 16, 36].map((offset) => image.readUInt32LE(offset));
    const start = page * (1 + Math.ceil(kernelSize / page));
    const options = { maxOutputLength: MAX_IMAGE_BYTES, finishFlush: constants.Z_SYNC_FLUSH };
    return gunzipSync(image.subarray(start, start + size), options).toString('latin1');
  } catch {
    return '';
  }
}

/** From Android 12: a protocol buffer of { path, kind } messages, in which kind 1 is the boot class path. */
function readClassPathFragment(path: string): string[] {
  const text = existsSync(path) ? readFileSync(path, 'latin1') : '';
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are the field tags
  return [...text.matchAll(/(\/(?:system|system_ext|apex)\/[\w./@-]+\.jar)\x10\x01/g)].map(([, jar = '']) => jar);
}

export class Rom {
  private readonly root: string;
  private readonly system: string;

  constructor(folder: string) {
    const system = ['system/system', 'system', '.'].find((name) => namesIn(join(folder, name, 'framework')).length > 0);
    if (system === undefined) throw new UsageError(`${folder} is no unpacked ROM: it has no system/framework`);
    this.root = realpathSync(folder);
    this.system = join(this.root, system);
  }

  /** The paths as the device has them. `isGuess` if no file of the ROM names them. */
  findBootClassPath(): { jars: string[]; isGuess: boolean } {
    const named = this.readExport() ?? this.readFragments();
    if (named.length > 0) return { jars: named, isGuess: false };
    const usual = (this.locate('/system/framework/core.jar') ? DALVIK_JARS : ART_JARS).split(' ');
    const folders = ['/system/framework', ...this.listApexes().map((apex) => `/apex/${apex}/javalib`)];
    const jars = usual.flatMap(
      (name) => folders.map((folder) => `${folder}/${name}.jar`).find((jar) => this.locate(jar)) ?? [],
    );
    return { jars, isGuess: true };
  }

  /** Up to Android 4.4 the list is inside framework.jar. */
  async readList(): Promise<{ name: string; bytes: Uint8Array }> {
    const [file, jar] = ['/system/etc/preloaded-classes', '/system/framework/framework.jar'];
    const [filePath, jarPath] = [this.locate(file), this.locate(jar)];
    if (filePath) return { name: file, bytes: readFileSync(filePath) };
    try {
      const archive = jarPath === undefined ? undefined : new Archive(readJar(jarPath, jar), inflate);
      if (archive?.has(basename(file)))
        return { name: `${jar}!${basename(file)}`, bytes: await archive.read(basename(file), MAX_CLASS_LIST_BYTES) };
    } catch (cause) {
      throw new Error(`${jar}: ${(cause as Error).message}`, { cause });
    }
    throw new Error(`the ROM has no ${file}, and no such list in framework.jar. Name a list.`);
  }

  /** Where a path of the device is. A link that leads out of the ROM leads nowhere. */
  locate(path: string): string | undefined {
    const [, top = '', second = '', ...rest] = path.split('/');
    // A flattened APEX may have a suffix such as ".release".
    const apexes = this.listApexes().filter((name) => top === 'apex' && `${name}.`.startsWith(`${second}.`));
    const candidates = [
      ...apexes.map((name) => join(this.system, 'apex', name, ...rest)),
      join(this.system, top === 'system' ? '' : top, second, ...rest),
      join(this.root, path),
    ];
    return candidates.find(
      (candidate) => existsSync(candidate) && !relative(this.root, realpathSync(candidate)).startsWith('..'),
    );
  }

  private listApexes(): string[] {
    return [...new Set([...namesIn(join(this.system, 'apex')), ...namesIn(join(this.root, 'apex'))])];
  }

  private readExport(): string[] | undefined {
    const files = RC_FOLDERS.flatMap((folder) =>
      ['init.environ.rc', 'init.rc'].map((name) => join(this.root, folder, name)),
    );
    const texts = files.filter((file) => existsSync(file)).map((file) => readFileSync(file, 'utf8'));
    const line = EXPORT.exec(texts.join('\n')) ?? EXPORT.exec(readRamdisk(join(this.root, 'boot.img')));
    return line?.[1]?.split(':').filter((jar) => jar !== '');
  }

  /** ART's own jars come first, then the system's, then those of the other modules. */
  private readFragments(): string[] {
    const apexes = this.listApexes().map((name) => `/apex/${name}`);
    const isArt = (folder: string): boolean => /\.android\.art\b/.test(folder);
    return [...apexes.filter(isArt), '/system', ...apexes.filter((folder) => !isArt(folder))].flatMap((folder) =>
      readClassPathFragment(this.locate(`${folder}/etc/classpaths/bootclasspath.pb`) ?? ''),
    );
  }
}
