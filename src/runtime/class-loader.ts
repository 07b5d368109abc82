// Class.forName. The class table says what is known and how far it has got; the values live here.
import { readFileSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { ClassKind, ClassState, ClassTable } from '../core/class-table';
import { DexError } from '../core/dex-faults';
import { DexPath, elementOf } from '../core/dex-path';
import { linkErrorOf } from '../core/link-errors';
import { importModule } from '../os/node-modules';
import type { ClassPath, Location } from './class-path';
import { inflate, readJar } from './dex-files';
import { Log } from './log';
import { jni } from './natives';

/** A box, so that exports with a `then` are not taken for a promise. */
export interface Loaded {
  value: unknown;
}

const MODULE_EXTENSIONS = /^(?:|\.json|\.[cm]?[jt]sx?)$/;
const NEEDS_IMPORT = ['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE'];

const log = new Log('ClassLinker');

function kindAt({ required = '' }: Location): ClassKind {
  const extension = extname(required);
  if (extension === '.node' || extension === '.wasm') return ClassKind.Library;
  return MODULE_EXTENSIONS.test(extension) ? ClassKind.Module : ClassKind.Resource;
}

export class ClassLoader {
  readonly table = new ClassTable();
  private readonly dexPath = new DexPath(this.table, jni, inflate);
  private readonly locations: Location[] = [];
  private readonly values: unknown[] = [];

  constructor(readonly classPath: ClassPath) {}

  defineBuiltin(name: string, exports: object): void {
    this.settle(this.table.define(name, ClassKind.Builtin), exports);
  }

  /** As on Android, a file that cannot be read costs only its own classes. */
  async openDexFiles(): Promise<void> {
    for (const jar of this.classPath.jars) {
      try {
        await this.dexPath.add(jar, readJar(resolve(this.classPath.project, jar), jar));
      } catch (error) {
        if (!(error instanceof DexError)) throw error;
        log.w(`Failed to open .dex from file ${error.message}`);
      }
    }
  }

  /** Returns the class's id, or -1. Nothing is run. A DEX class is loaded, and may throw a link error. */
  findClass(name: string): number {
    const known = this.table.find(name);
    if (known >= 0) return this.table.kindOf(known) === ClassKind.Dex ? this.loadDex(name, known) : known;
    if (name.startsWith('[')) return this.findArray(name);
    const location = this.classPath.locate(name);
    if (!location) return -1;
    const id = this.table.define(name, kindAt(location));
    this.locations[id] = location;
    return id;
  }

  isDex(id: number): boolean {
    return this.table.kindOf(id) === ClassKind.Dex;
  }

  /** Runs the class's module if that has not happened yet. */
  async initialize(id: number): Promise<Loaded> {
    if (this.isDex(id)) this.table.initialize(id);
    if (this.table.stateOf(id) === ClassState.Initialized) return { value: this.values[id] };
    this.table.setState(id, ClassState.Initializing);
    try {
      const { value } = await this.load(this.locations[id] as Location);
      return { value: this.settle(id, value) };
    } catch (error) {
      this.table.setState(id, ClassState.Error);
      throw error;
    }
  }

  /** For code that cannot wait. An ES module with top-level await has to be initialized already. */
  initializeNow(id: number): unknown {
    if (this.isDex(id)) this.table.initialize(id);
    if (this.table.stateOf(id) === ClassState.Initialized) return this.values[id];
    const { required, imported } = this.locations[id] as Location;
    if (required === undefined) throw new Error(`${imported} can only be imported. Preload it, or use import().`);
    return this.settle(id, this.loadNow(required));
  }

  /** Fills the cache of `import` too, which is not the cache of `require`. */
  async prepareForImport(id: number): Promise<void> {
    const imported = this.locations[id]?.imported;
    const isScript = imported !== undefined && /^$|^\.[cm]?js$/.test(extname(imported));
    if (isScript && this.table.kindOf(id) === ClassKind.Module) await importModule(imported);
  }

  async load({ required, imported }: Location): Promise<Loaded> {
    try {
      if (required !== undefined) return { value: this.loadNow(required) };
    } catch (error) {
      if (imported === undefined || !NEEDS_IMPORT.includes((error as NodeJS.ErrnoException)?.code ?? '')) throw error;
    }
    return { value: await importModule(imported as string) };
  }

  private loadNow(path: string): unknown {
    if (extname(path) === '.wasm') return new WebAssembly.Module(readFileSync(path));
    return kindAt({ required: path }) === ClassKind.Resource ? readFileSync(path) : this.classPath.require(path);
  }

  private loadDex(name: string, id: number): number {
    const jar = this.dexPath.files[this.table.dexClass(id)?.file ?? -1]?.jar;
    const earlier = this.classPath.locateInFolders(name, jar)?.required;
    if (earlier !== undefined) return this.findClass(earlier);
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

  private settle(id: number, value: unknown): unknown {
    this.values[id] = value;
    this.table.setState(id, ClassState.Initialized);
    return value;
  }
}
