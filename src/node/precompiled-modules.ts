// Modules that are read and compiled ahead of time, and never run. Node's loaders find them where they would compile.
import fs from 'node:fs';
import Module from 'node:module';
import { fileURLToPath } from 'node:url';
import { ABSENT, settledStampOf, stampOf } from '../linux/file-stamp';
import { linkToDummyImports } from './dummy-imports';
import { compileWhole, type Internal, internalBinding, replaceVariables, requireInternal, scopeOf } from './internals';

interface Held {
  stamp: string;
  source: string;
  /** Undefined if it has a syntax error, or has been handed out. */
  compiled: Internal | undefined;
}

const MAX_HELD_FILES = 20_000;
const MAX_HELD_CHARACTERS = 64 * 1024 * 1024;

const { readFileSync } = fs;
const { compileFunctionForCJSLoader } = internalBinding('contextify');
const { ModuleWrap } = internalBinding('module_wrap');
const userModule: symbol = internalBinding('symbols').source_text_module_default_hdo;

const pathOf = (name: string): string => (name.startsWith('file:') ? fileURLToPath(name) : name);

/** A CommonJS module goes by its path, and an ES module by its URL. */
export function canPrecompile(name: string): boolean {
  return name.startsWith('file:') ? !/[?#]|\.(json|node|wasm)$/.test(name) : /^\/(?!.*\.(json|node)$)/.test(name);
}

function compile(name: string, source: string): Internal | undefined {
  try {
    if (!name.startsWith('file:')) return compileFunctionForCJSLoader(source, name, false, false);
    const make = (): Internal => new ModuleWrap(name, undefined, source, 0, 0, userModule);
    const module = make();
    linkToDummyImports(make(), source);
    return module;
  } catch {
    // The run that loads it will meet the error itself.
    return undefined;
  }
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
  /** In a child: whether it has loaded something that is worth holding, and is not held. */
  hasMissed = false;
  characters = 0;
  private readonly held = new Map<string, Held>();

  get size(): number {
    return this.held.size;
  }

  /** Compiles those that are new or have changed, and drops those that are gone. Returns how much text that was. */
  hold(names: Iterable<string>): number {
    const fresh = new Map<string, Held>();
    for (const name of new Set([...this.held.keys(), ...names])) {
      const stamp = settledStampOf(pathOf(name));
      const old = this.held.get(name);
      if (old?.stamp === stamp) continue;
      this.held.delete(name);
      this.characters -= old?.source.length ?? 0;
      const source = stamp === ABSENT ? undefined : this.read(name);
      if (source === undefined) continue;
      const held = { stamp, source, compiled: undefined };
      this.held.set(name, held);
      fresh.set(name, held);
      this.characters += source.length;
    }
    if (fresh.size === 0) return 0;
    compileWhole(() => {
      for (const [name, held] of fresh) held.compiled = compile(name, held.source);
    });
    return [...fresh.values()].reduce((sum, { source }) => sum + source.length + 1, 0);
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
    function HeldModuleWrap(url: string, ...rest: unknown[]): Internal {
      return (rest[4] === userModule ? take(url, rest[1]) : undefined) ?? passOn(() => new ModuleWrap(url, ...rest));
    }
    replaceVariables(requireInternal('internal/modules/esm/utils').getConditionsSet, [], {
      ModuleWrap: HeldModuleWrap,
    });
  }

  private read(name: string): string | undefined {
    try {
      const room = MAX_HELD_CHARACTERS - this.characters;
      const stats = fs.statSync(pathOf(name));
      if (this.held.size >= MAX_HELD_FILES || !stats.isFile() || stats.size > room) return undefined;
      const text = readFileSync(pathOf(name), 'utf8');
      // The ES module loader's decoder drops a byte-order mark.
      return name.startsWith('file:') ? text.replace(/^\ufeff/, '') : text;
    } catch {
      return undefined;
    }
  }

  /** A program that has replaced `readFileSync` may be rewriting what it loads. */
  private sourceOf(path: string): string | undefined {
    const held = this.held.get(path);
    return held && fs.readFileSync === readFileSync && held.stamp === stampOf(path) ? held.source : undefined;
  }

  private take(name: string, source: unknown): Internal | undefined {
    const held = this.held.get(name);
    if (held && held.source === source) {
      const { compiled } = held;
      held.compiled = undefined;
      return compiled;
    }
    // Text that differs though the file is the same has been through a transpiler.
    this.hasMissed ||= held ? held.stamp !== stampOf(pathOf(name)) : canPrecompile(name);
    return undefined;
  }
}
