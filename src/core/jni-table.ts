import { type NativeFunction, withChecks } from './check-jni';
import { describeValue } from './expect';
import type { CoreExports } from './exports';
import { Core, sharedCore } from './instance';
import { checkMethod, expectMethodStrings, parseMethod, prettyMethod, stripBang } from './jni-signature';

export type { NativeFunction };

export interface NativeMethod {
  name: string;
  signature: string;
  fn: NativeFunction;
}

interface MangledNames {
  short: string;
  long: string;
}

export class UnsatisfiedLinkError extends Error {
  override name = 'UnsatisfiedLinkError';
}

function mangleText(core: Core, text: string): string {
  const length = core.exports.jniMangle(core.writeText(text), text.length);
  return core.readText(core.exports.output(), length);
}

/** The two names under which a library may export a native. `parameters` are descriptors, unchecked. */
export function mangleNames(className: string, name: string, parameters: string, core = sharedCore()): MangledNames {
  const short = mangleText(core, `Java/${className}/${name}`);
  return { short, long: `${short}__${mangleText(core, parameters)}` };
}

// NUL separates the parts of a key.
function expectKeyPart(what: string, value: string): void {
  if (value !== '' && !value.includes('\0')) return;
  throw new TypeError(`${what} must not be empty or hold NUL, got ${describeValue(value)}`);
}

/** The host's functions by class, name and signature. `a.B` and `a/B` are the same class. */
export class JniTable {
  /** Read by bind(): a function that is already bound stays as it is. */
  checkJni = false;

  readonly #core = new Core();
  /** By slot. A native that is only declared has none. */
  readonly #functions: (NativeFunction | undefined)[] = [];
  readonly #libraries = new Set<object>();

  constructor() {
    this.#core.exports.jniOpen();
  }

  /** The number of natives that are registered or declared. */
  get size(): number {
    return this.#core.exports.jniCount();
  }

  /** As on Android, methods are bound one by one: those before a refused one stay registered. */
  registerNatives(className: string, methods: readonly NativeMethod[]): void {
    for (const { name, signature, fn } of methods) {
      checkMethod(this.#core, className, name, signature);
      expectKeyPart('a class name', className);
      expectKeyPart('a method name', name);
      if (typeof fn !== 'function') {
        throw new TypeError(`fn of ${className}.${name}${signature} must be a function, got ${describeValue(fn)}`);
      }
      this.#functions[this.#slotOf(this.#core.exports.jniRegister, className, name, signature)] = fn;
    }
  }

  /** Adds what `ClassTable.takeNatives` gives. They have no function until one is registered or a library has it. */
  declare(keys: Uint8Array): void {
    const { exports } = this.#core;
    const address = exports.jniReserve(keys.length);
    new Uint8Array(exports.memory.buffer).set(keys, address);
    exports.jniDeclare(address, keys.length);
  }

  /** Unregistered natives are sought in each library in turn, under the short name and then the long one. */
  addLibrary(exports: object): void {
    if (Object(exports) !== exports) throw new TypeError(`a library must be an object, got ${describeValue(exports)}`);
    this.#libraries.add(exports);
  }

  find(className: string, name: string, signature: string): NativeFunction | undefined {
    expectMethodStrings(className, name, signature);
    const slot = this.#slotOf(this.#core.exports.jniFind, className, name, signature);
    return this.#functions[slot] ?? this.#findInLibraries(className, name, signature);
  }

  bind<F = (...args: unknown[]) => unknown>(className: string, name: string, signature: string): F {
    const fn = this.find(className, name, signature);
    if (fn && !this.checkJni) return fn as F;
    const method = parseMethod(this.#core, className, name, signature);
    if (fn) return withChecks(method, fn) as F;
    const { short, long } = mangleNames(className, name, method.parameters.join(''), this.#core);
    throw new UnsatisfiedLinkError(`No implementation found for ${prettyMethod(method)} (tried ${short} and ${long})`);
  }

  #slotOf(ask: CoreExports['jniFind'], className: string, name: string, signature: string): number {
    const text = stripBang(signature);
    return ask(this.#core.writeTexts(className, name, text), className.length + name.length + text.length + 2);
  }

  #findInLibraries(className: string, name: string, signature: string): NativeFunction | undefined {
    if (this.#libraries.size === 0) return undefined;
    const text = stripBang(signature);
    if (this.#core.exports.jniParseSignature(this.#core.writeText(text), text.length) < 0) return undefined;
    const { parameters } = parseMethod(this.#core, className, name, signature);
    const { short, long } = mangleNames(className, name, parameters.join(''), this.#core);
    for (const library of this.#libraries) {
      for (const symbol of [short, long]) {
        const fn = Reflect.get(library, symbol);
        if (typeof fn === 'function') return fn;
      }
    }
    return undefined;
  }
}
