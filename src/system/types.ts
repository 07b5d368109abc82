// The public types of `zygote/system`. docs/system.md describes them at length.
import type { Caller } from './binder-wire';

export type { Caller };

/** An object that may be in another process. It can be an argument or the result of a call, but not a part of one. */
export interface Binder {
  /** The method gets the `Caller` first, and then the arguments, which are structured clones. */
  call<T = unknown>(method: string, ...args: unknown[]): Promise<T>;
  /** Calls `listener` once the object's process has died. Returns the function that undoes this. */
  linkToDeath(listener: () => void): () => void;
}

export interface ServiceManager {
  /** The name goes when this process does. A second service of one name replaces the first. */
  addService(name: string, service: object): Promise<void>;
  /** Waits up to 5 s for it. */
  getService(name: string): Promise<Binder | null>;
  checkService(name: string): Promise<Binder | null>;
  listServices(): Promise<string[]>;
  /** Makes an object callable without a name, to pass it as a callback. */
  binder(object: object): Binder;
}

export interface SystemProperties {
  /** An empty string if it is not set. */
  get(name: string): string;
  set(name: string, value: string): Promise<void>;
}

/** What services and apps are given, and what `connectSystem` returns. */
export interface Context {
  /** The root's folder on this machine. */
  readonly root: string;
  readonly serviceManager: ServiceManager;
  readonly properties: SystemProperties;
}

export interface Intent {
  packageName: string;
  extras: Record<string, unknown>;
}
