import { instantiateSync } from '@assemblyscript/loader';
import type { CoreExports } from './exports';
import { wasmBase64 } from './wasm.generated';

// String.fromCharCode takes its units as arguments, and the stack holds only so many.
const UNITS_PER_CALL = 4096;
const MAX_SHARED_BYTES = 16 * 1024 * 1024;

let compiled: WebAssembly.Module | undefined;
let shared: Core | undefined;

function decodeCore(): Uint8Array<ArrayBuffer> {
  const binary = atob(wasmBase64);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

/** For a page, which hands the module to its workers. */
export async function compileCore(): Promise<WebAssembly.Module> {
  compiled ??= await WebAssembly.compile(decodeCore());
  return compiled;
}

export function useCompiledCore(module: WebAssembly.Module): void {
  compiled = module;
}

function outOfMemory(): never {
  throw new RangeError('the WASM core is out of memory: one table holds at most 2 GiB');
}

/** An instance with a memory of its own, so one table's growth never moves or dirties another's pages. */
export class Core {
  readonly exports: CoreExports;
  #units = new Uint16Array(0);
  #words = new Int32Array(0);

  /** Only an instance that reads DEX files needs `describeDexFault`. */
  constructor(describeDexFault?: (fault: number, first: number, second: number, memory: Uint8Array) => Error) {
    compiled ??= new WebAssembly.Module(decodeCore());
    // The loader's own exports wrap every call in a variadic function.
    const dexFault = (fault: number, first: number, second: number): never => {
      throw describeDexFault?.(fault, first >>> 0, second >>> 0, new Uint8Array(this.exports.memory.buffer));
    };
    const imports = { arena: { outOfMemory }, 'dex-reader': { dexFault } };
    this.exports = instantiateSync(compiled, imports).instance.exports as CoreExports;
  }

  /** Copies the text in and returns its address, which is good until the next write. */
  writeText(text: string): number {
    const address = this.exports.reserveInput((text.length + 1) * 2);
    this.#put(text, address >>> 1);
    return address;
  }

  /** The same for three texts with a NUL after each, which spares joining them. */
  writeTexts(first: string, second: string, third: string): number {
    const address = this.exports.reserveInput((first.length + second.length + third.length + 3) * 2);
    this.#put(third, this.#put(second, this.#put(first, address >>> 1)));
    return address;
  }

  /** The same for bytes. One more after them is the core's to use. */
  writeBytes(bytes: Uint8Array): number {
    const address = this.exports.reserveInput(bytes.length + 1);
    new Uint8Array(this.exports.memory.buffer).set(bytes, address);
    return address;
  }

  /** The 32-bit field at this index of a record. */
  readWord(address: number, index: number): number {
    if (this.#words.length === 0) this.#words = new Int32Array(this.exports.memory.buffer);
    return this.#words[(address >>> 2) + index] as number;
  }

  /** A copy of the words that the last call has put out. */
  readOutput(count: number): Int32Array {
    return new Int32Array(this.exports.memory.buffer, this.exports.output(), count).slice();
  }

  /** Unlike TextDecoder, this keeps lone surrogates, which are legal in class names. */
  readText(address: number, length: number): string {
    const end = (address >>> 1) + length;
    let text = '';
    for (let start = address >>> 1; start < end; start += UNITS_PER_CALL) {
      const units = this.#view().subarray(start, Math.min(start + UNITS_PER_CALL, end));
      text += Reflect.apply(String.fromCharCode, undefined, units);
    }
    return text;
  }

  #put(text: string, start: number): number {
    const units = this.#view();
    for (let index = 0; index < text.length; index++) units[start + index] = text.charCodeAt(index);
    units[start + text.length] = 0;
    return start + text.length + 1;
  }

  #view(): Uint16Array {
    // Growing the memory detaches a view, which then has no length.
    if (this.#units.length === 0) this.#units = new Uint16Array(this.exports.memory.buffer);
    return this.#units;
  }
}

/** The instance for calls that keep nothing. */
export function sharedCore(): Core {
  shared ??= new Core();
  return shared;
}

/** WASM memory never shrinks, so a shared instance that has grown large is left to be collected. */
export function trimSharedCore(): void {
  if (shared && shared.exports.memory.buffer.byteLength > MAX_SHARED_BYTES) shared = undefined;
}
