// ZygoteInit's preload on any host: classes, resources, shared libraries, the providers, then the user's warm-up.
import { classifyName, parseClassList } from '../core/class-list';
import { ClassKind } from '../core/class-table';
import type { BaseLoader, Sought } from './base-loader';
import { findExport } from './exports';
import type { Host } from './host';
import { Log } from './log';
import { describe, messageOf } from './usage';

export interface Entry extends Sought {
  /** File and line, or the place in an array. */
  origin: string;
}

interface Found {
  entry: Entry;
  id: number;
  classKind: ClassKind;
}

/** Runs one step that may execute user code, so that the caller can see what it leaves behind. */
export type Observer = <T>(culprit: string, step: () => Promise<T>) => Promise<T>;

export interface Preload {
  loader: BaseLoader;
  host: Host;
  findEntries(): Promise<readonly Entry[]>;
  /** The counterparts of Java's security providers and ICU caches. */
  warmUpProviders?(): void;
  warmup: string | undefined;
  /** In milliseconds, by a clock that neither the zygote nor the preload sets. */
  now(): number;
}

const PHASES: [what: string, kinds: ClassKind[]][] = [
  ['classes', [ClassKind.Builtin, ClassKind.Module, ClassKind.Array, ClassKind.Dex]],
  ['resources', [ClassKind.Resource]],
  ['shared libraries', [ClassKind.Library]],
];

const log = new Log('Zygote');

function stopwatch({ now }: Preload): () => string {
  const start = now();
  return () => `${Math.round(now() - start)}ms`;
}

export const unobserved: Observer = (_culprit, step) => step();

export function entriesOfArray(names: readonly string[]): Entry[] {
  return names.map((name, index) => ({ name, line: 0, origin: `preload[${index}]`, ...classifyName(name) }));
}

export const inFile = (file: string, entry: Sought): Entry => ({ ...entry, origin: `${file}:${entry.line}` });

export function entriesOfList(file: string, bytes: Uint8Array): Entry[] {
  return Array.from(parseClassList(bytes), (entry) => inFile(file, entry));
}

export function preloadError({ origin, name }: Pick<Entry, 'origin' | 'name'>, cause: unknown): Error {
  const error = new Error(`${origin}: Error preloading ${name}. ${messageOf(cause)}`, { cause });
  return Object.assign(error, { code: 'ERR_ZYGOTE_PRELOAD' });
}

function findAll(loader: BaseLoader, entries: readonly Entry[]): Found[] {
  return entries.flatMap((entry) => {
    let problem: string | undefined;
    try {
      const id = loader.findEntry(entry);
      if (id >= 0) return [{ entry, id, classKind: loader.table.kindOf(id) }];
      problem = entry.problem;
    } catch (error) {
      // As on Android, a class without its supertype is only missing.
      if ((error as Error).name !== 'NoClassDefFoundError') throw preloadError(entry, error);
      problem = messageOf(error);
    }
    const { origin, name } = entry;
    log.w(
      `${origin}: Class not found for preloading: ${name} ${problem ? `(${problem}).` : loader.explainAbsence(name)}`,
    );
    return [];
  });
}

async function loadAll(loader: BaseLoader, entries: readonly Found[], observe: Observer): Promise<number> {
  let count = 0;
  for (const { entry, id, classKind } of entries) {
    try {
      const runsNoCode = classKind === ClassKind.Dex || classKind === ClassKind.Array;
      await (runsNoCode ? loader.preload(id) : observe(`"${entry.name}" (${entry.origin})`, () => loader.preload(id)));
      count++;
    } catch (error) {
      if ((error as Error | undefined)?.name !== 'UnsatisfiedLinkError') throw preloadError(entry, error);
      log.w(`${entry.origin}: Problem preloading ${entry.name}: ${error}`);
    }
  }
  return count;
}

async function runWarmup(preload: Preload, name: string): Promise<void> {
  const { loader, host } = preload;
  const elapsed = stopwatch(preload);
  const id = loader.findClass(name);
  if (id < 0) throw new Error(`cannot find it ${loader.explainAbsence(name)}`);
  const { value } = await loader.initialize(id);
  for (const hook of ['beforeFork', 'afterFork'] as const) {
    const exported = findExport(value, hook);
    if (exported) host[hook].push(exported);
  }
  await (findExport(value, 'warmup') ?? findExport(value, 'default'))?.();
  log.i(`Warmed up with ${name} in ${elapsed()}.`);
}

export async function runPreload(preload: Preload, observe: Observer): Promise<void> {
  const { loader, warmUpProviders, warmup } = preload;
  let found: Found[] | undefined;
  log.d('begin preload');
  for (const [what, kinds] of PHASES) {
    log.i(`Preloading ${what}...`);
    const elapsed = stopwatch(preload);
    found ??= findAll(loader, await preload.findEntries());
    const count = await loadAll(
      loader,
      found.filter(({ classKind }) => kinds.includes(classKind)),
      observe,
    );
    log.i(`...preloaded ${count} ${what} in ${elapsed()}.`);
  }
  if (warmUpProviders) {
    const elapsed = stopwatch(preload);
    warmUpProviders();
    log.i(`Warmed up JCA providers in ${elapsed()}.`);
  }
  if (warmup !== undefined) {
    await observe(`the warm-up module ${describe(warmup)}`, () => runWarmup(preload, warmup)).catch((error) => {
      throw preloadError({ origin: 'warmup', name: warmup }, error);
    });
  }
  log.d('end preload');
}
