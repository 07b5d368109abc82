// Class.forName in Node: built-in classes, the class path's folders and DEX files, then Node's own resolution.
import { readFileSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { ClassKind, ClassState, ClassTable } from '../core/class-table';
import { DexError } from '../core/dex-faults';
import { DexPath, elementOf } from '../core/dex-path';
import { linkErrorOf } from '../core/link-errors';
import { needsImport } from '../node/module-id';
import { addSourcePlace, importModule } from '../node/modules';
import { HAS_TYPESCRIPT_LOADER, isEsModule } from '../node/typescript-loaders';
import { BaseLoader, type Loaded, type Sought } from './base-loader';
import type { ClassPath, Location } from './class-path';
import { inflate, readJar } from './dex-files';
import { jni } from './jni';
import { Log } from './log';
import { describe } from './usage';

const MODULE_EXTENSIONS = /^(?:|\.json|\.[cm]?[jt]sx?)$/;

const log = new Log('ClassLinker');

function kindAt({ required = '' }: Location): ClassKind {
  const extension = extname(required);
  if (extension === '.node' || extension === '.wasm') return ClassKind.Library;
  return MODULE_EXTENSIONS.test(extension) ? ClassKind.Module : ClassKind.Resource;
}

export class ClassLoader extends BaseLoader<Location> {
  declare readonly table: ClassTable;
  private readonly dexPath: DexPath;
  /** The jars with no folder before them on the class path, whose classes no module can hide. */
  private readonly leadingJars = new Set<string | undefined>();

  constructor(readonly classPath: ClassPath) {
    super(new ClassTable());
    this.dexPath = new DexPath(this.table, jni, inflate);
  }

  defineBuiltin(name: string, exports: object): void {
    this.settle(this.table.define(name, ClassKind.Builtin), exports);
  }

  /** As on Android, a file that cannot be read costs only its own classes. */
  async openDexFiles(): Promise<void> {
    const { jars, folders } = this.classPath;
    for (const entry of folders) {
      if (!jars.includes(entry)) break;
      this.leadingJars.add(entry);
    }
    for (const jar of jars) {
      try {
        await this.dexPath.add(jar, readJar(resolve(this.classPath.project, jar), jar));
      } catch (error) {
        if (!(error instanceof DexError)) throw error;
        log.w(`Failed to open .dex from file ${error.message}`);
      }
    }
  }

  /** A DEX class is loaded, and may throw a link error. */
  override findClass(name: string): number {
    const id = name.startsWith('[') ? this.findArray(name) : super.findClass(name);
    return id >= 0 && this.isDex(id) ? this.loadDex(id) : id;
  }

  /** A DEX class that the list's parser has found needs no name. */
  override findEntry(entry: Sought): number {
    return entry.id !== undefined && this.isDex(entry.id) ? this.loadDex(entry.id) : super.findEntry(entry);
  }

  /** The same for a class that has to be there. */
  requireClass(name: string): number {
    const id = this.findClass(name);
    if (id < 0) throw new Error(`cannot find ${describe(name)} from ${this.classPath.project}`);
    return id;
  }

  explainAbsence(name: string): string {
    const near = this.classPath.suggest(name);
    return `(from ${this.classPath.project}).${near ? ` Did you mean "${near}"?` : ''}`;
  }

  isDex(id: number): boolean {
    return this.table.kindOf(id) === ClassKind.Dex;
  }

  override initialize(id: number): Promise<Loaded> {
    if (this.isDex(id)) this.table.initialize(id);
    return super.initialize(id);
  }

  /** Fills the cache of `import` too, which is not the cache of `require`. */
  override async preload(id: number): Promise<void> {
    await this.initialize(id);
    const imported = this.locations[id]?.imported;
    const isScript = imported !== undefined && /^$|^\.[cm]?js$/.test(extname(imported));
    if (isScript && this.table.kindOf(id) === ClassKind.Module) await importModule(imported);
  }

  /** For code that cannot wait. An ES module with top-level await has to be initialized already. */
  initializeNow(id: number): unknown {
    if (this.isDex(id)) this.table.initialize(id);
    if (this.table.stateOf(id) === ClassState.Initialized) return this.values[id];
    const { required, imported } = this.locations[id] as Location;
    if (required === undefined) throw new Error(`${imported} can only be imported. Preload it, or use import().`);
    return this.settle(id, this.loadNow(required));
  }

  async load({ required, imported }: Location): Promise<Loaded> {
    const mustImport = HAS_TYPESCRIPT_LOADER && imported !== undefined && isEsModule(required ?? '');
    try {
      if (required !== undefined && !mustImport) return { value: this.loadNow(required) };
    } catch (error) {
      if (imported === undefined || !needsImport(error)) throw error;
    }
    try {
      return { value: await importModule(imported as string) };
    } catch (error) {
      addSourcePlace(error);
      throw error;
    }
  }

  protected locate(name: string): [Location, ClassKind] | undefined {
    const location = this.classPath.locate(name);
    return location && [location, kindAt(location)];
  }

  private loadNow(path: string): unknown {
    if (extname(path) === '.wasm') return new WebAssembly.Module(readFileSync(path));
    return kindAt({ required: path }) === ClassKind.Resource ? readFileSync(path) : this.classPath.require(path);
  }

  private loadDex(id: number): number {
    const jar = this.dexPath.files[this.table.dexClass(id)?.file ?? -1]?.jar;
    const earlier = this.leadingJars.has(jar) ? undefined : this.classPath.locateInFolders(this.table.nameOf(id), jar);
    if (earlier?.required !== undefined) return this.findClass(earlier.required);
    this.table.load(id);
    const failure = linkErrorOf(this.table, id);
    if (failure) throw Object.assign(new Error(`${failure.name}: ${failure.message}`), { name: failure.name });
    return id;
  }

  /** An array class exists if its element class does. */
  private findArray(name: string): number {
    const element = elementOf(name);
    if (element === undefined ? !/^\[+[ZBCSIJFD]$/.test(name) : this.findClass(element) < 0) return -1;
    this.dexPath.loadForArray(name);
    return this.dexPath.defineArray(name);
  }
}
