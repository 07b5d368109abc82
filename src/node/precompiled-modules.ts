// Modules that are read and compiled ahead of time, and never run. Node's loaders find them where they would compile.
import fs from 'node:fs';
import Module from 'node:module';
import { setFlagsFromString } from 'node:v8';
import { attempt } from '../core/attempt';
import { ABSENT, settledStampOf, stampOf } from '../linux/file-stamp';
import { linkToDummyImports } from './dummy-imports';
import { compileWhole, type Internal, internalBinding, replaceVariables, requireInternal, scopeOf } from './internals';
import { pathOf } from './module-id';

interface Entry {
  stamp: string;
  source: string;
  /** Undefined if it has a syntax error, or has been handed out. */
  compiled: Internal | undefined;
}

const MAX_FILES = 20_000;
const MAX_CHARACTERS = 64 * 1024 * 1024;

const { readFileSync } = fs;
const { compileFunctionForCJSLoader } = internalBinding('contextify');
const { ModuleWrap } = internalBinding('module_wrap');
const userModule: symbol = internalBinding('symbols').source_text_module_default_hdo;

/** A CommonJS module goes by its path, and an ES module by its URL. */
export function canPrecompile(name: string): boolean {
  return name.startsWith('file:') ? !/[?#]|\.(json|node|wasm)$/.test(name) : /^\/(?!.*\.(json|node)$)/.test(name);
}

function compile(name: string, source: string): Internal {
  if (!name.startsWith('file:')) return compileFunctionForCJSLoader(source, name, false, false);
  const make = (): Internal => new ModuleWrap(name, undefined, source, 0, 0, userModule);
  const module = make();
  linkToDummyImports(make(), source);
  return module;
}

/** Makes Node's own call in a hook's place. An error's stack then reads as if there were no hook. */
function passOn<T>(call: () => T): T {
  const OWN_FRAMES = 3;
  const limit = Error.stackTraceLimit;
  const isRaised = limit > 0 && Reflect.set(Error, 'stackTraceLimit', limit + OWN_FRAMES);
  try {
    return call();
  } catch (error) {
    const lines = (error as Error | undefined)?.stack?.split?.('\n');
    if (lines) (error as Error).stack = lines.filter((line) => !line.includes(__filename)).join('\n');
    throw error;
  } finally {
    if (isRaised) Error.stackTraceLimit = limit;
  }
}

export class PrecompiledModules {
  /** In a child: whether it has loaded something that is worth compiling ahead, and was not. */
  hasMissed = false;
  /** In a child: whether it has run code that was compiled ahead. */
  hasHit = false;
  characters = 0;
  private isOff = false;
  private readonly entries = new Map<string, Entry>();

  get size(): number {
    return this.entries.size;
  }

  /** Compiles those that are new or have changed, and drops those that are gone. Returns how much text that was. */
  update(names: Iterable<string>): number {
    if (this.isOff) return 0;
    const fresh = new Map<string, Entry>();
    for (const name of new Set([...this.entries.keys(), ...names])) {
      const stamp = settledStampOf(pathOf(name));
      const old = this.entries.get(name);
      if (old?.stamp === stamp) continue;
      this.entries.delete(name);
      this.characters -= old?.source.length ?? 0;
      const source = stamp === ABSENT ? undefined : attempt(() => this.read(name));
      if (source === undefined) continue;
      const entry = { stamp, source, compiled: undefined };
      this.entries.set(name, entry);
      fresh.set(name, entry);
      this.characters += source.length;
    }
    if (fresh.size === 0) return 0;
    compileWhole(() => {
      // The run that loads a broken one will meet the error itself.
      for (const [name, entry] of fresh) entry.compiled = attempt(() => compile(name, entry.source));
    });
    return [...fresh.values()].reduce((sum, { source }) => sum + source.length + 1, 0);
  }

  /** Whether one of the modules holds this text. */
  mention(text: string): boolean {
    return [...this.entries.values()].some(({ source }) => source.includes(text));
  }

  /** From now on each module is compiled as it is loaded, and V8 does not hand out our code for its text either. */
  turnOff(): void {
    this.isOff = true;
    this.entries.clear();
    this.characters = 0;
    setFlagsFromString('--no-compilation-cache');
  }

  /** What an ES module that has been compiled imports. */
  importsOf(name: string): string[] {
    const compiled = name.startsWith('file:') ? this.entries.get(name)?.compiled : undefined;
    const requests = compiled?.getModuleRequests?.().map(({ specifier }: Internal) => specifier);
    return requests ?? compiled?.getStaticDependencySpecifiers?.() ?? [];
  }

  /** Compiled code is handed out only for the very text that it came from, so it cannot be stale. */
  install(): void {
    const take = (name: string, source: unknown): Internal | undefined => this.take(name, source);
    const { _nodeModulePaths: inCommonJs } = Module as Internal;
    const scope = scopeOf(inCommonJs);
    const readerName = 'loaderMethods' in scope ? 'loaderMethods' : 'fs';
    const reader = scope[readerName];
    const read = (path: string, encoding: unknown): unknown =>
      (encoding === 'utf8' ? this.sourceOf(path) : undefined) ?? passOn(() => reader.readFileSync(path, encoding));
    replaceVariables(inCommonJs, ['/'], {
      [readerName]: Object.create(reader, { readFileSync: { value: read } }),
      compileFunctionForCJSLoader: (source: string, path: string, ...rest: unknown[]) =>
        take(path, source) ?? passOn(() => compileFunctionForCJSLoader(source, path, ...rest)),
    });
    function PrecompiledModuleWrap(url: string, ...rest: unknown[]): Internal {
      return (rest[4] === userModule ? take(url, rest[1]) : undefined) ?? passOn(() => new ModuleWrap(url, ...rest));
    }
    replaceVariables(requireInternal('internal/modules/esm/utils').getConditionsSet, [], {
      ModuleWrap: PrecompiledModuleWrap,
    });
  }

  private read(name: string): string | undefined {
    const charactersLeft = MAX_CHARACTERS - this.characters;
    const stats = fs.statSync(pathOf(name));
    if (this.entries.size >= MAX_FILES || !stats.isFile() || stats.size > charactersLeft) return undefined;
    const text = readFileSync(pathOf(name), 'utf8');
    // The ES module loader's decoder drops a byte-order mark.
    return name.startsWith('file:') ? text.replace(/^\ufeff/, '') : text;
  }

  /** A program that has replaced `readFileSync` may be rewriting what it loads. */
  private sourceOf(path: string): string | undefined {
    const entry = this.entries.get(path);
    return entry && fs.readFileSync === readFileSync && entry.stamp === stampOf(path) ? entry.source : undefined;
  }

  private take(name: string, source: unknown): Internal | undefined {
    const entry = this.entries.get(name);
    if (entry && entry.source === source) {
      const { compiled } = entry;
      entry.compiled = undefined;
      this.hasHit = true;
      return compiled;
    }
    // Text that differs though the file is the same has been through a transpiler.
    this.hasMissed ||= entry ? entry.stamp !== stampOf(pathOf(name)) : !this.isOff && canPrecompile(name);
    return undefined;
  }
}
