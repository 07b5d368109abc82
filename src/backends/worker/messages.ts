// What a page and its worker say to each other, on a port of their own.
import type { ClassKind } from '../../core/class-table';
import type { Outcome } from '../../protocol/thrown';
import type { LogLevel } from '../../runtime/log';
import type { Entry } from '../../runtime/preload-steps';

/** A module's URL, or what the page has fetched or compiled once for all workers. */
export type Location = { url: string } | { value: unknown } | { failure: unknown };

export interface Plan {
  entries: Entry[];
  warmup: string | undefined;
  locations: Map<string, [Location, ClassKind]>;
  /** Why each of the others was not found. */
  absences: Map<string, string>;
}

/** The first message, which comes with the port. */
export interface Setup extends Plan {
  core: WebAssembly.Module;
  log: LogLevel;
  checkJni: boolean;
}

export type Order =
  | { request: Uint8Array; pooled: boolean; call?: { name: string; args: readonly unknown[] } }
  | { message: unknown }
  | { disconnect: true };

export type Report =
  { preloaded: Outcome } | { message: unknown } | { started: true } | { exit: number; result?: Outcome };
