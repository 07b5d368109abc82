// Loads a list's DEX classes line by line, as a zygote would, and notes what each line brings.
import { ClassState, type ClassTable } from '../core/class-table';
import type { DexClass as CoreClass } from '../core/dex-class';
import { type DexLocation, type DexPath, elementOf } from '../core/dex-path';
import { mangleNames } from '../core/jni-table';
import { linkErrorOf } from '../core/link-errors';
import type { Finding } from './causes';
import { addTo, Groups, Hierarchy, noSizes, packageOf } from './dex-sizes';
import type { DexClass, DexEntry, DexNative, DexSizes, FailedEntry, ListedName, Profile, Summary } from './types';

type DexParts = Pick<Profile, 'classes' | 'packages' | 'jars' | 'natives'> &
  Pick<Summary, 'defined' | 'loaded' | 'dex'>;

export class DexProfiler {
  /** Classes from the class path have the ids below this. */
  readonly defined: number;
  private readonly table: ClassTable;
  private readonly hierarchy: Hierarchy;
  private readonly loaded = new Map<number, DexClass>();

  constructor(
    private readonly path: DexPath,
    /** The first line of each entry. */
    private readonly lines: ReadonlyMap<string, number>,
    private readonly problems: Finding[],
  ) {
    this.table = path.table;
    this.defined = this.table.size;
    this.hierarchy = new Hierarchy(this.table);
  }

  /** The jar that defines the class, if any does. */
  jarOf(name: string): string | undefined {
    const id = this.table.find(name);
    return id >= 0 && id < this.defined ? this.fileOf(this.dexOf(id).file).jar : undefined;
  }

  addClass(entry: ListedName): DexEntry | FailedEntry {
    const id = this.table.find(entry.name);
    const added = this.note(entry, this.table.load(id));
    if (this.hasFailed(entry, id)) return { ...entry, kind: 'failed' };
    const initializes = this.table.initialize(id).length;
    return {
      ...entry,
      kind: 'dex',
      jar: this.jarOf(entry.name) ?? null,
      ...this.hierarchy.sizesOf(id),
      added,
      initializes,
    };
  }

  /** The element class is loaded and not initialized. */
  addArray(entry: ListedName): DexEntry | FailedEntry {
    const added = this.note(entry, this.path.loadForArray(entry.name));
    const element = this.table.find(elementOf(entry.name) ?? '');
    if (element >= 0 && this.hasFailed(entry, element)) return { ...entry, kind: 'failed' };
    this.path.defineArray(entry.name);
    const { total } = this.hierarchy.sizesOf(element);
    return { ...entry, kind: 'array', jar: null, own: noSizes(), total, added, initializes: 0 };
  }

  finish(): DexParts {
    const [packages, jars] = [new Groups(), new Groups()];
    const natives: DexNative[] = [];
    const sum = noSizes();
    for (const { jar } of this.path.files) jars.get(jar);
    for (let id = 0; id < this.defined; id++) {
      const [className, dex, loaded] = [this.table.nameOf(id), this.dexOf(id), this.loaded.get(id)];
      for (const group of [packages.get(packageOf(className)), jars.get(this.fileOf(dex.file).jar)]) {
        group.defined++;
        if (loaded) addTo(group.loaded, loaded.own);
      }
      if (loaded) addTo(sum, loaded.own);
      if (loaded) loaded.initialized = this.table.stateOf(id) === ClassState.Initialized;
      for (const { name, signature } of dex.natives) {
        const { short, long } = mangleNames(className, name, signature.slice(1, signature.indexOf(')')));
        natives.push({ className, name, signature, symbol: short, longSymbol: long, loaded: loaded !== undefined });
      }
    }
    const classes = [...this.loaded.values()];
    const initialized = classes.filter((loaded) => loaded.initialized).length;
    const dex = this.path.files.length > 0 ? { ...sum, initialized, declaredNatives: natives.length } : null;
    return {
      classes,
      packages: packages.list(),
      jars: jars.list(),
      natives,
      defined: this.defined,
      loaded: classes.length,
      dex,
    };
  }

  private note({ name: cause, line }: ListedName, ids: Iterable<number>): DexSizes {
    const added = noSizes();
    for (const id of ids) {
      const [name, dex, own] = [this.table.nameOf(id), this.dexOf(id), this.hierarchy.add(id)];
      const { jar, location } = this.fileOf(dex.file);
      const listed = this.lines.has(name);
      this.loaded.set(id, { name, jar, line, listed, initialized: false, own });
      addTo(added, own);
      if (!listed)
        this.problems.push({
          name,
          line,
          kind: 'unlisted',
          message: `${name} is loaded for ${cause}, but is not listed`,
        });
      const hidden = dex.hiddenIn.map((file) => this.fileOf(file).location);
      if (hidden.length > 0) {
        const message = `${name} in ${hidden.join(' and ')} is shadowed by the earlier one in ${location}`;
        const overlap = `${hidden.join(' and ')} are shadowed by the earlier ones in ${location}`;
        this.problems.push({ name, line: this.lines.get(name) ?? line, kind: 'shadowed', message, overlap });
      }
    }
    return added;
  }

  private hasFailed({ name, line }: ListedName, id: number): boolean {
    const error = linkErrorOf(this.table, id);
    if (error)
      this.problems.push({
        name,
        line,
        kind: 'link-error',
        message: `${name} cannot be loaded. ${error.name}: ${error.message}`,
        lacks: error.lacks,
      });
    return error !== undefined;
  }

  private dexOf(id: number): CoreClass {
    return this.table.dexClass(id) as CoreClass;
  }

  private fileOf(file: number): DexLocation {
    return this.path.files[file] as DexLocation;
  }
}
