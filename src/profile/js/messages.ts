// What passes between the profiler and the processes in which it measures.
import type { Location } from '../../runtime/class-path';
import type { JsModule } from '../types';

/** Names the folder that holds the two files below. Writing to a pipe would wake the reader during a timed span. */
export const FOLDER_VARIABLE = 'ZYGOTE_PROFILE_FOLDER';
export const REQUEST_FILE = 'request.json';
export const REPORT_FILE = 'report.jsonl';

export interface Request {
  names: string[];
  classPath: string[];
  runs: number;
}

/** A probe's lines. `begin` has the place of an entry in the request. */
export interface Report<Result> {
  begin?: number;
  error?: string;
  result?: Result;
}

export interface TimedModule {
  /** A path, or else a URL. */
  id: string;
  parent: string | undefined;
  format: JsModule['format'];
  /** The place of its entry in the request. */
  entry: number;
  selfMs: number;
}

export interface TimedEntry {
  /** Its own files: two for a package that has one for `require` and one for `import`. */
  ids: string[];
  selfMs: number;
  totalMs: number;
}

export interface TimedRun {
  wholeMs: number;
  entries: TimedEntry[];
  /** Parents come before children. */
  modules: TimedModule[];
}

/** A workload's lines. */
export interface Usage {
  main?: string;
  loaded?: string;
  edge?: [importer: string, specifier: string, module: string];
}

export interface JobEntry extends Location {
  name: string;
}
