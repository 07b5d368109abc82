// All of a profile but the times. It has no Node imports, so a browser can make one too.
import type { Inflate } from '../core/archive';
import type { ClassListEntry } from '../core/class-list';
import { ClassTable } from '../core/class-table';
import { DexPath, elementOf, StrippedJarError } from '../core/dex-path';
import { JniTable } from '../core/jni-table';
import { isArtProfile, readRules } from './art-profile';
import { type Finding, foldFindings, OBJECT, sortByLine } from './causes';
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
  /** The files that belong on the class path, and cannot be read. */
  gaps?: readonly Problem[];
  /** Where a class is that the class path lacks, if that is known. */
  explainAbsence?(name: string): string | undefined;
}

/** Android's build keeps these out of the list. */
const NEVER_PRELOADED = '$NoPreloadHolder';

/** Stripped jars go to `gaps`, unless there is nothing else. Any other fault is thrown. */
async function openJars(jars: readonly Jar[], inflate: Inflate, gaps: Problem[]): Promise<DexPath> {
  const path = new DexPath(new ClassTable(), new JniTable(), inflate);
  const stripped: StrippedJarError[] = [];
  for (const jar of jars) {
    try {
      await path.add(jar.name, await jar.read());
    } catch (error) {
      if (!(error instanceof StrippedJarError)) throw error;
      stripped.push(error);
      gaps.push({ name: jar.name, line: null, kind: 'class-path', message: error.message });
    }
  }
  if (stripped.length > 0 && path.files.length === 0) throw stripped[0];
  return path;
}

function* namesIn({ table }: DexPath): Generator<string> {
  for (let id = 0; id < table.size; id++) if (table.dexClass(id)) yield table.nameOf(id);
}

/** An app's profile comes without the platform, and still has a cost. A list is for a zygote, which needs it. */
function checkPlatform({ table }: DexPath, isProfile: boolean): Finding[] {
  if (table.size === 0 || table.find(OBJECT) >= 0) return [];
  if (isProfile) table.passAbsentSupertypes();
  const effect = isProfile ? "the platform's classes are neither checked nor counted" : 'no class can be loaded';
  const message = `${OBJECT} is not on the class path, so ${effect}. Put the device's boot jars first.`;
  return [{ name: OBJECT, line: null, kind: 'class-path', message }];
}

/** Returns the profile, and the entries that are JS modules, which it lacks so far. */
export async function profileList(input: ListInput): Promise<{ profile: Profile; jsEntries: ListedName[] }> {
  const { denylist } = input;
  const gaps: Problem[] = [];
  const path = await openJars(input.jars, input.inflate, gaps);
  gaps.push(...(input.gaps ?? []));
  const rules = isArtProfile(input.entries) ? readRules(input.entries, namesIn(path)) : undefined;
  const [listed, faults] = [rules?.entries ?? input.entries, rules?.faults ?? []];
  const modules = rules ? undefined : input.modules;
  const problems: Finding[] = [...checkPlatform(path, rules !== undefined), ...faults];
  const firstLines = new Map(listed.toReversed().map(({ name, line }) => [name, line]));
  const dex = new DexProfiler(path, firstLines, problems);
  const jsEntries: ListedName[] = [];
  let nearest: NearestName | undefined;

  const judge = ({ name, line, kind, problem }: ClassListEntry): Entry | undefined => {
    const report = (found: Problem['kind'], message: string, lacks?: string): void =>
      void problems.push({ name, line, kind: found, message, lacks });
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
    const elsewhere = input.explainAbsence?.(sought);
    nearest ??= new NearestName(namesIn(path));
    const near = nearest.find(sought) ?? modules?.suggest(sought);
    const hint = elsewhere ?? (near && `Did you mean ${near}?`);
    const isClass = kind !== 'specifier' && sought.includes('.') && elsewhere === undefined;
    report('not-found', `cannot find ${sought}${hint ? `. ${hint}` : ''}`, isClass ? sought : undefined);
    return { name, line, kind: 'missing' };
  };

  const unmatched = faults.map(({ name, line }): Entry => ({ name, line, kind: 'missing' }));
  const entries = sortByLine([...listed.flatMap((entry) => judge(entry) ?? []), ...unmatched]);
  const { defined, loaded, dex: sizes, ...parts } = dex.finish();
  for (const { name, line, listed: isListed } of parts.classes) {
    if (!isListed && denylist.has(name))
      problems.push({ name, line, kind: 'denylisted', message: `${name} is on the denylist, and this line loads it` });
  }
  const missing = entries.filter(({ kind }) => kind === 'missing').length;
  // A profile is not expected to name supertypes.
  const findings = foldFindings(rules ? problems.filter(({ kind }) => kind !== 'unlisted') : problems, gaps);
  const profile: Profile = {
    version: findings.some(({ consequences }) => consequences) ? PROFILE_VERSION : 1,
    list: input.list,
    classPath: input.jars.map(({ name }) => name),
    machine: null,
    summary: { listed: listed.length + faults.length, missing, defined, loaded, js: null, dex: sizes },
    problems: sortByLine(findings),
    entries,
    modules: [],
    trade: null,
    workload: null,
    ...parts,
  };
  return { profile, jsEntries };
}
