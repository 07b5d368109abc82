// What a zygote offers the code inside it. `zygote/runtime` finds it on `process`, whichever copy of it is loaded.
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
  request?: ForkRequest;
  preloaded(name: string): unknown;
  registerNatives(className: string, methods: readonly NativeMethod[]): void;
  loadLibrary(exports: object): void;
  bindNative(className: string, name: string, signature: string): unknown;
}
