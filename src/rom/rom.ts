// A ROM's class paths and its list, for the profiler and for init.
import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { Archive } from '../core/archive';
import { attempt } from '../core/attempt';
import { MAX_CLASS_LIST_BYTES } from '../core/class-list';
import { isFile } from '../runtime/class-path';
import { inflate, readJar } from '../runtime/dex-files';
import { Root } from '../runtime/root';
import { decodeText } from '../runtime/text-file';
import { messageOf } from '../runtime/usage';
import { type Apex, jarsOf, openApex, readSmallFile } from './apex';
import { readRamdisk } from './boot-image';
import { CLASS_PATHS, type ClassPathName } from './fragments';
import type { Scratch } from './scratch';

/** The first of a name counts. Those of /apex are the ones that a running device had. */
const APEX_FOLDERS = ['/apex', '/system/apex', '/system_ext/apex', '/product/apex'];
const ART = 'com.android.art';
/** For a ROM that does not say: the jars that Android has had on the path, in its order. */
const DALVIK_JARS =
  'core conscrypt okhttp core-junit bouncycastle ext framework framework2 telephony-common voip-common mms-common android.policy services apache-xml webviewchromium';
const ART_JARS =
  'core-oj core-libart core-icu4j conscrypt okhttp core-junit bouncycastle apache-xml framework framework-graphics ext telephony-common voip-common ims-common mms-common android.policy';

/** Something of the ROM that may hold a part of a class path, and cannot be read. */
export interface Fault {
  path: string;
  message: string;
}

export class Rom {
  readonly faults: Fault[] = [];
  private readonly apexes = new Map<string, Apex>();

  private constructor(readonly root: Root) {}

  /** Packed APEXes are unpacked into `scratch`. */
  static async open(root: Root, scratch: Scratch): Promise<Rom> {
    const rom = new Rom(root);
    const failed: [string, Apex][] = [];
    for (const folder of APEX_FOLDERS) {
      for (const name of attempt(() => readdirSync(root.resolve(folder)).sort()) ?? []) {
        const path = `${folder}/${name}`;
        const apex = await openApex(root.resolve(path), scratch);
        const hasJars =
          apex.content instanceof Root && attempt(() => readdirSync((apex.content as Root).resolve('javalib')));
        if (apex.content instanceof Error) failed.push([path, apex]);
        else if (hasJars && !rom.apexes.has(apex.name)) rom.apexes.set(apex.name, apex);
      }
    }
    for (const [path, { name, content }] of failed) {
      // Any other file there may be a dump's own.
      const isApex = /\.c?apex$/.test(path) || /\bimage\b/.test(messageOf(content)) || !isFile(root.resolve(path));
      if (isApex && !rom.apexes.has(name))
        rom.faults.push({ path, message: `${path} cannot be read: ${messageOf(content)}` });
    }
    return rom;
  }

  /** The paths as the device has them. Empty if no file of the ROM names them. */
  findClassPath(name: ClassPathName): string[] {
    const pattern = new RegExp(`^\\s*export\\s+${name}\\s+"?(/[^\\s"]+)`, 'm');
    const files = ['/init.environ.rc', '/init.rc'];
    const line =
      pattern.exec(files.map((file) => decodeText(readSmallFile(this.root, file) ?? new Uint8Array())).join('\n')) ??
      pattern.exec(readRamdisk(this.root.resolve('/boot.img')));
    return line?.[1]?.split(':').filter((jar) => jar !== '') ?? this.deriveClassPath(name);
  }

  guessBootClassPath(): string[] {
    const usual = (this.locate('/system/framework/core.jar') ? DALVIK_JARS : ART_JARS).split(' ');
    const folders = ['/system/framework', ...[...this.apexes.keys()].map((apex) => `/apex/${apex}/javalib`)];
    return usual.flatMap(
      (name) => folders.map((folder) => `${folder}/${name}.jar`).find((jar) => this.locate(jar)) ?? [],
    );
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

  /** The host's path for one of the device, whether there is such a file or not. */
  resolve(path: string): string {
    const [, name = '', rest = ''] = /^\/apex\/([^/]+)(.*)/s.exec(path) ?? [];
    const content = this.apexes.get(name)?.content;
    return content instanceof Root ? content.resolve(rest) : this.root.resolve(path);
  }

  locate(path: string): string | undefined {
    return [this.resolve(path)].find(isFile);
  }

  /** As derive_classpath does: ART's jars open the boot class path, and the other modules' follow the system's. */
  private deriveClassPath(name: ClassPathName): string[] {
    const properties = String(readSmallFile(this.root, '/system/build.prop') ?? '');
    const isRelease = /^ro\.build\.version\.codename=REL\s*$/m.test(properties);
    const sdk = Number(/^ro\.build\.version\.sdk=(\d+)/m.exec(properties)?.[1]);
    const read = (folder: string): string[] => {
      const content = this.apexes.get(folder.slice('/apex/'.length))?.content;
      const [root, prefix] = content instanceof Root ? [content, ''] : [this.root, `${folder}/`];
      try {
        return jarsOf(root, name, isRelease && sdk ? sdk : undefined, prefix);
      } catch (error) {
        const path = `${folder}/${CLASS_PATHS[name].file}`;
        this.faults.push({ path, message: `${path} cannot be read: ${messageOf(error)}` });
        return [];
      }
    };
    const first = name === 'BOOTCLASSPATH' ? [`/apex/${ART}`, '/system'] : ['/system'];
    const folders = new Set([...first, ...[...this.apexes.keys()].sort().map((apex) => `/apex/${apex}`)]);
    return [...folders].flatMap(read);
  }
}
