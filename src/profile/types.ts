// A profile, as `zygote profile --json` prints it and as it is saved. docs/profile.md describes it at length.
// Times are in milliseconds and are medians over the runs. DEX figures are sizes, never times.

/** The newest. A profile that has no folded findings is written as version 1, which is the same but for those. */
export const PROFILE_VERSION = 2;

/** The lowest and the highest of the runs. */
export type Spread = [low: number, high: number];

export const PROBLEM_KINDS = [
  'invalid',
  'not-found',
  'duplicate',
  'shadowed',
  'link-error',
  'denylisted',
  'unlisted',
  'class-path',
  'load-error',
  'unsafe-to-fork',
  'unused',
  'not-preloaded',
] as const;

type ProblemKind = (typeof PROBLEM_KINDS)[number];

export interface Problem {
  name: string;
  /** The line of the list that it concerns or that led to it, counted from 1. Null if there is none. */
  line: number | null;
  kind: ProblemKind;
  message: string;
  /** The findings that follow from this one, by line. They are not listed again beside it. */
  consequences?: Problem[];
}

/** Each finding itself, and after it those that follow from it. */
export function unfold(problems: readonly Problem[]): Problem[] {
  return problems.flatMap((problem) => [problem, ...(problem.consequences ?? [])]);
}

/** What a DEX class holds, or several together. */
export interface DexSizes {
  classes: number;
  /** The code items of its methods. */
  codeBytes: number;
  fields: number;
  methods: number;
  staticInitializers: number;
  natives: number;
}

interface EntryBase {
  name: string;
  /** For entries that were given one by one, the place among them. */
  line: number;
}

export interface JsEntry extends EntryBase {
  kind: 'js';
  /** Its own file alone. */
  selfMs: number;
  selfSpread: Spread;
  /** With all that it was the first to load. */
  totalMs: number;
  totalSpread: Spread;
  heapBytes: number;
  files: number;
  bytes: number;
  /** Its index in `modules`, or null if it has no node of its own there. */
  module: number | null;
}

export interface DexEntry extends EntryBase {
  kind: 'dex' | 'array';
  /** The jar, APK or DEX file that defines it. Null for an array class. */
  jar: string | null;
  own: DexSizes;
  /** With all of its supertypes, whoever loads them. */
  total: DexSizes;
  /** What it is the first in the list to load. These add up to the summary. */
  added: DexSizes;
  /** The classes that initializing it initializes, itself included, that no earlier line has. */
  initializes: number;
}

/** One that was not found, is invalid or has failed. `problems` says which. */
export interface FailedEntry extends EntryBase {
  kind: 'missing' | 'failed';
}

export type Entry = JsEntry | DexEntry | FailedEntry;

/** A node of the import tree: a file under the one that was the first to load it. Parents come before children. */
export interface JsModule {
  /** Relative to the project, or a built-in's `node:` name. */
  name: string;
  parent: number | null;
  format: 'commonjs' | 'module' | 'json' | 'addon' | 'wasm' | 'resource' | 'builtin';
  /** The line of the entry that it was loaded for. */
  line: number;
  selfMs: number;
  totalMs: number;
  bytes: number;
}

/** A class that the list loads. */
export interface DexClass {
  name: string;
  jar: string;
  /** The line of the entry that was the first to load it. */
  line: number;
  listed: boolean;
  initialized: boolean;
  own: DexSizes;
}

export interface DexGroup {
  name: string;
  /** How many classes the class path defines in it. */
  defined: number;
  loaded: DexSizes;
}

export interface DexNative {
  className: string;
  name: string;
  signature: string;
  symbol: string;
  longSymbol: string;
  /** Whether the list loads its class. */
  loaded: boolean;
}

/** A real zygote without the list, and one with it. */
export interface Trade {
  /** What a child no longer spends on loading the entries. */
  savedMs: number;
  /** From a request to the job's first statement, with the pool off. */
  forkMs: [without: number, withList: number];
  /** The zygote's resident memory. */
  zygoteBytes: [without: number, withList: number];
  /** What an idle child does not share. */
  childBytes: [without: number, withList: number];
}

export interface Workload {
  command: string[];
  /** Entries of which the workload loads nothing. */
  unused: string[];
  /** What it loads and the list does not, as entries, with the time that each takes. */
  notPreloaded: { name: string; totalMs: number }[];
  /** The entries of a list without the first and with the second. */
  betterList: string[];
}

export interface JsSummary {
  runs: number;
  /** The whole preload, timed from outside the entries. */
  totalMs: number;
  totalSpread: Spread;
  /** The sum of all self times in `modules`. */
  selfSumMs: number;
  heapBytes: number;
  files: number;
  bytes: number;
}

export interface Summary {
  /** Entries in the list. */
  listed: number;
  /** Entries that were not found. */
  missing: number;
  /** Distinct DEX classes on the class path. */
  defined: number;
  /** DEX classes loaded, supertypes included and arrays not. */
  loaded: number;
  /** Null if the list has no JS entry. */
  js: JsSummary | null;
  /** Null if the class path has no DEX file. */
  dex: (DexSizes & { initialized: number; declaredNatives: number }) | null;
}

export interface Profile {
  version: 1 | 2;
  /** The list's file, or null if the entries were given one by one. */
  list: string | null;
  classPath: string[];
  /** Where the times were measured. Null in a browser. */
  machine: string | null;
  summary: Summary;
  /** By line. */
  problems: Problem[];
  /** In the list's order. */
  entries: Entry[];
  modules: JsModule[];
  trade: Trade | null;
  workload: Workload | null;
  /** In order of loading. */
  classes: DexClass[];
  packages: DexGroup[];
  jars: DexGroup[];
  /** All that the class path declares. */
  natives: DexNative[];
}

export interface ListedName {
  name: string;
  line: number;
}
