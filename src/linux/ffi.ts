// koffi, loaded on first use.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type Koffi from 'koffi';
import { ARCH } from './architecture';

type Argument = number | bigint | string | ArrayBufferView | null | readonly (string | null)[];
export type CFunction = (...args: Argument[]) => number;

const ADDON = `node_modules/${ARCH.koffi.name}/${ARCH.koffi.addon}`;

let loaded: typeof Koffi | undefined;
let self: ReturnType<typeof Koffi.load> | undefined;

/** The addon alone loads in a sixth of the time that its package takes, which `zygote run` would pay each time. */
function loadAddon(): typeof Koffi | undefined {
  // A bundle that is an ES module has none.
  if (typeof __dirname === 'undefined') return undefined;
  for (let folder = dirname(__dirname); folder !== '/'; folder = dirname(folder)) {
    if (!existsSync(`${folder}/${ADDON}`)) continue;
    const addon = { exports: {} as typeof Koffi };
    process.dlopen(addon, `${folder}/${ADDON}`);
    return addon.exports.version.startsWith('3.') ? addon.exports : undefined;
  }
  return undefined;
}

export function koffi(): typeof Koffi {
  loaded ??= loadAddon() ?? (require(ARCH.koffi.name) as typeof Koffi);
  return loaded;
}

/** At the exit koffi syncs stdout and stderr, and hangs if they are closed. Their numbers are filled just before. */
function openSelf(): ReturnType<typeof Koffi.load> {
  const library = koffi().load(null);
  const open = library.func('uintptr_t dlsym(void*, const char*)')(null, 'epoll_create1');
  const atExit = library.func('int __cxa_atexit(uintptr_t, void*, void*)');
  for (let fd = 0; fd < 3; fd++) atExit(open, null, null);
  return library;
}

/** Binds a function that the C library or Node exports. */
export function declare(prototype: string): CFunction {
  self ??= openSelf();
  return self.func(prototype);
}

export function addressOf(bytes: ArrayBufferView): bigint {
  return koffi().address(bytes);
}

/** The process's own memory, unchecked. A view costs a finalizer, so make it once and keep it. */
export function viewMemory(address: number, length: number): Buffer {
  return Buffer.from(koffi().view(BigInt(address), length));
}

export function pointerAt(address: number): number {
  return Number(koffi().decode.uint64(BigInt(address)));
}

export function intAt(address: number): number {
  return koffi().decode.int(BigInt(address));
}

/** A C++ member function without arguments, from its address. */
export function methodAt(address: number): (self: Uint8Array) => void {
  return koffi().decode(BigInt(address), koffi().proto('void', ['void*']));
}
