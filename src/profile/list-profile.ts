// All of a profile but the times. It has no Node imports, so a browser can make one too.
import type { Inflate } from '../core/archive';
import type { ClassListEntry } from '../core/class-list';
import { ClassTable } from '../core/class-table';
import { DexPath, elementOf, StrippedJarError } from '../core/dex-path';
import { JniTable } from '../core/jni-table';
import { DexProfiler } from './dex-profile';
import { NearestName } from './nearest-name';
import { type Entry, type ListedName, PROFILE_VERSION, type Problem, type Profile } from './types';

export interface Jar {
  name: string;
  read(): Uint8Array | Promise<Uint8Array>;
}

/** How a host that has JS modules finds them. */
export interface ModuleFinder {
  /** With `jar`, only one that comes before that on the class path. */
  has(name: string, jar: string | undefined): boolean;
  suggest(name: string): string | undefined;
}

export interface ListInput {
  list: string | null;
  entries: readonly ClassListEntry[];
  jars: readonly Jar[];
  denylist: ReadonlySet<string>;
  inflate: Inflate;
  modules?: ModuleFinder;
}

/** Android's build keeps these out of the list. */
const NEVER_PRELOADED = '$NoPreloadHolder';

/** Stripped jars are findings, unless there is nothing else. Any other fault is thrown. */
async function openJars({ jars, inflate }: ListInput, problems: Problem[]): Promise<DexPath> {
  const path = new DexPath(new ClassTable(), new JniTable(), inflate);
  const stripped: StrippedJarError[] = [];
  for (const jar of jars) {
    try {
      await path.add(jar.name, await jar.read());
    } catch (error) {
      if (!(error instanceof StrippedJarError)) throw error;
      stripped.push(error);
      problems.push({ name: jar.name, line: null, kind: 'class-path', message: error.message });
    }
  }
  if (stripped.length > 0 && path.files.length === 0) throw stripped[0];
  if (path.table.size > 0 && path.table.find('java.lang.Object') < 0) {
    const message =
      "java.lang.Object is not on the class path, so no class can be loaded. Put the device's boot jars first.";
    problems.push({ name: 'java.lang.Object', line: null, kind: 'class-path', message });
  }
  return path;
}

/** Returns the profile, and the entries that are JS modules, which it lacks so far. */
export async function profileList(input: ListInput): Promise<{ profile: Profile; jsEntries: ListedName[] }> {
  const { denylist, modules } = input;
  const problems: Problem[] = [];
  const firstLines = new Map(input.entries.toReversed().map(({ name, line }) => [name, line]));
  const dex = new DexProfiler(await openJars(input, problems), firstLines, problems);
  const jsEntries: ListedName[] = [];
  let nearest: NearestName | undefined;

  const judge = ({ name, line, kind, problem }: ClassListEntry): Entry | undefined => {
    const report = (found: Problem['kind'], message: string): void =>
      void problems.push({ name, line, kind: found, message });
    if (firstLines.get(name) !== line)
      return void report('duplicate', `${name} is on line ${firstLines.get(name)} already`);
    if (kind === 'invalid') {
      report('invalid', `${JSON.stringify(name)} is no entry: ${problem}`);
      return { name, line, kind: 'missing' };
    }
    if (denylist.has(name) || name.includes(NEVER_PRELOADED))
      report('denylisted', `${name} is on the denylist, and must not be preloaded`);
    const sought = kind === 'array' ? elementOf(name) : name;
    if (sought === undefined) return dex.addArray({ name, line });
    const jar = dex.jarOf(sought);
    const isModule = modules?.has(sought, jar) ?? false;
    if (kind === 'array' && (isModule || jar !== undefined)) return dex.addArray({ name, line });
    if (isModule) return void jsEntries.push({ name, line });
    if (jar !== undefined) return dex.addClass({ name, line });
    nearest ??= new NearestName(dex.names());
    const near = nearest.find(sought) ?? modules?.suggest(sought);
    report('not-found', `cannot find ${sought}${near === undefined ? '' : `. Did you mean ${near}?`}`);
    return { name, line, kind: 'missing' };
  };

  const entries = input.entries.flatMap((entry) => judge(entry) ?? []);
  const { defined, loaded, dex: sizes, ...parts } = dex.finish();
  for (const { name, line, listed } of parts.classes) {
    if (!listed && denylist.has(name))
      problems.push({ name, line, kind: 'denylisted', message: `${name} is on the denylist, and this line loads it` });
  }
  const missing = entries.filter(({ kind }) => kind === 'missing').length;
  const profile: Profile = {
    version: PROFILE_VERSION,
    list: input.list,
    classPath: input.jars.map(({ name }) => name),
    machine: null,
    summary: { listed: input.entries.length, missing, defined, loaded, js: null, dex: sizes },
    problems: sortByLine(problems),
    entries,
    modules: [],
    trade: null,
    workload: null,
    ...parts,
  };
  return { profile, jsEntries };
}

export function sortByLine<T extends { line: number | null }>(items: T[]): T[] {
  return items.sort((first, second) => (first.line ?? 0) - (second.line ?? 0));
}
