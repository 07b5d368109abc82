// What a zygote offers the code inside it. `zygote/runtime` finds it, whichever copy of it is loaded.
import type { JniTable } from '../core/jni-table';
import type { ForkOptions } from '../protocol/zygote-arguments';

export const HOST = Symbol.for('zygote.runtime');

export interface NativeMethod {
  name: string;
  /** In JNI's notation, such as `(ILjava/lang/String;)Z`. */
  signature: string;
  fn: (...args: never[]) => unknown;
}

/** The request that started a child, and the settings that clients had sent to the zygote by then. */
export interface ForkRequest extends ForkOptions {
  /** Whether the child came from the pool. */
  pooled: boolean;
  apiDenylistExemptions?: string[];
  hiddenApiLogSamplingRate?: number;
  hiddenApiStatslogSamplingRate?: number;
}

export interface Host {
  readonly beforeFork: (() => unknown)[];
  readonly afterFork: (() => unknown)[];
  /** The packages and files whose random bytes are meant to be the same in every child. */
  sharesRandomBytes?: string[];
  /** Those whose look at `process.argv` during the preload of `zygote run` does no harm. */
  ignoresArguments?: string[];
  request?: ForkRequest;
  preloaded(name: string): unknown;
  registerNatives(className: string, methods: readonly NativeMethod[]): void;
  loadLibrary(exports: object): void;
  bindNative(className: string, name: string, signature: string): unknown;
}

/** Where it is kept: on `process`, or in a worker on the global object. */
export const hostOwner = (): { [HOST]?: Host } => (globalThis.process ?? globalThis) as object;

export function installHost(jni: JniTable, preloaded: Host['preloaded']): Host {
  const host: Host = {
    beforeFork: [],
    afterFork: [],
    preloaded,
    registerNatives: (className, methods) => jni.registerNatives(className, methods),
    loadLibrary: (exports) => jni.addLibrary(exports),
    bindNative: (className, name, signature) => jni.bind(className, name, signature),
  };
  Object.defineProperty(hostOwner(), HOST, { value: host });
  return host;
}
