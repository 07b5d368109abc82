// `zygote/runtime`: for code that runs inside a zygote or one of its children.
import { type ForkRequest, HOST, type Host, hostOwner, type NativeMethod } from './runtime/host';

export type { ForkRequest, NativeMethod };

const findHost = (): Host | undefined => hostOwner()[HOST];

function hostFor(caller: string): Host {
  const host = findHost();
  if (!host) throw new Error(`${caller}() works only inside a zygote or one of its children`);
  return host;
}

function addHook(name: 'beforeFork' | 'afterFork', hook: () => unknown): void {
  if (typeof hook !== 'function') throw new TypeError(`${name}() takes a function, but got ${typeof hook}`);
  findHost()?.[name].push(hook);
}

/** Runs `hook` in the zygote before each fork. It must be synchronous. In a plain Node it never runs. */
export function beforeFork(hook: () => void): void {
  addHook('beforeFork', hook);
}

/** Runs `hook` in each child, once its cwd, env and stdio are set and before the job. In a plain Node it never runs. */
export function afterFork(hook: () => unknown): void {
  addHook('afterFork', hook);
}

function addOwners(caller: string, list: 'sharesRandomBytes' | 'ignoresArguments', names: string[]): void {
  if (names.length === 0 || names.some((name) => typeof name !== 'string')) {
    throw new TypeError(
      `${caller}() takes names of packages or files, but got ${names.map((name) => typeof name).join(', ') || 'none'}`,
    );
  }
  const host = findHost();
  if (host) host[list] = [...(host[list] ?? []), ...names];
}

/** Says that the random bytes which these packages or files draw in the zygote are meant to be the same in each child. */
export function shareRandomBytes(...names: string[]): void {
  addOwners('shareRandomBytes', 'sharesRandomBytes', names);
}

/** For `zygote run`: says that it does no harm if these packages or files see no arguments during the preload. */
export function ignoreArguments(...names: string[]): void {
  addOwners('ignoreArguments', 'ignoresArguments', names);
}

/** A preload entry's value: a module's exports, a resource's Buffer or a `WebAssembly.Module`. */
export function preloaded<T = unknown>(name: string): T {
  return hostFor('preloaded').preloaded(name) as T;
}

/** The request that started this process, or undefined if it is not a zygote's child. */
export function forkRequest(): ForkRequest | undefined {
  return findHost()?.request;
}

/** Adds functions to the JNI table. Those added during the preload are there in every child. */
export function registerNatives(className: string, methods: readonly NativeMethod[]): void {
  hostFor('registerNatives').registerNatives(className, methods);
}

/** Offers an object's `Java_…` functions, such as an addon's exports, for natives that nobody has registered. */
export function loadLibrary(exports: object): void {
  hostFor('loadLibrary').loadLibrary(exports);
}

/** Looks a native up in the JNI table. Throws an `UnsatisfiedLinkError` if there is none. */
export function bindNative<F = (...args: unknown[]) => unknown>(className: string, name: string, signature: string): F {
  return hostFor('bindNative').bindNative(className, name, signature) as F;
}
