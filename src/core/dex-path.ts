// The DEX files of a class path, in one class table.
import { Archive, type Inflate } from './archive';
import { ClassKind, ClassState, type ClassTable, MAX_DEX_BYTES } from './class-table';
import { DexError } from './dex-faults';
import { isArchive } from './dex-format';
import type { JniTable } from './jni-table';

export interface DexLocation {
  /** As on the class path. */
  jar: string;
  /** Such as `a.jar!classes2.dex`. */
  location: string;
}

/** A jar without code is common on devices, and no corruption. */
export class StrippedJarError extends DexError {}

const ARRAY_SUPERTYPES = ['java.lang.Object', 'java.lang.Cloneable', 'java.io.Serializable'];

/** The class that an array class is made of. Undefined for an array of primitives. */
export function elementOf(arrayName: string): string | undefined {
  return /^\[+L(.*);$/.exec(arrayName)?.[1];
}

function describeNoDex(archive: Archive): DexError {
  if (archive.names.some((name) => name.endsWith('.class'))) {
    return new DexError('it holds Java class files and no classes.dex. Convert it with d8');
  }
  if (archive.has('apex_payload.img') || archive.has('original_apex')) {
    return new DexError('it is an APEX, which only "zygote profile" and "zygote boot" unpack. Give its jars');
  }
  const advice =
    'Its code is in a .vdex, .odex or .oat file: extract that with vdexExtractor or baksmali, or use a deodexed ROM';
  return new StrippedJarError(`it is stripped: the archive has no classes.dex. ${advice}`);
}

/** Puts the file's name before the cause. */
async function inFile<T>(location: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof DexError) error.message = `${location}: ${error.message}`;
    throw error;
  }
}

/** The DEX files in a file of the class path: itself, or classes.dex, classes2.dex and so on up to the first gap. */
export async function* readDexFiles(
  jar: string,
  bytes: Uint8Array,
  inflate: Inflate,
): AsyncGenerator<[string, Uint8Array]> {
  if (!isArchive(bytes)) return yield [jar, bytes];
  const archive = await inFile(jar, () => {
    const opened = new Archive(bytes, inflate);
    if (!opened.has('classes.dex')) throw describeNoDex(opened);
    return opened;
  });
  for (let number = 1, name = 'classes.dex'; archive.has(name); name = `classes${++number}.dex`) {
    const location = number === 1 ? jar : `${jar}!${name}`;
    yield [location, await inFile(location, () => archive.read(name, MAX_DEX_BYTES))];
  }
}

export class DexPath {
  /** By the numbers that the table knows them under. */
  readonly files: DexLocation[] = [];

  constructor(
    readonly table: ClassTable,
    private readonly jni: JniTable,
    private readonly inflate: Inflate,
  ) {}

  /** Appends a DEX file, JAR or APK, and declares its natives. Throws a DexError that names it. */
  async add(jar: string, bytes: Uint8Array): Promise<void> {
    for await (const [location, dex] of readDexFiles(jar, bytes, this.inflate)) {
      await inFile(location, () => this.table.addDex(dex, this.files.push({ jar, location }) - 1));
      this.jni.declare(this.table.takeNatives());
    }
  }

  /** Loads an array class's element class and supertypes, as far as they are DEX classes. Returns what that loads. */
  loadForArray(name: string): number[] {
    const ids = [elementOf(name) ?? '', ...ARRAY_SUPERTYPES].map((needed) => this.table.find(needed));
    return ids.flatMap((id) => (id < 0 ? [] : [...this.table.load(id)]));
  }

  /** An array class has nothing to initialize. */
  defineArray(name: string): number {
    const id = this.table.define(name, ClassKind.Array);
    this.table.setState(id, ClassState.Initialized);
    return id;
  }
}
