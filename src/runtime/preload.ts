// ZygoteInit's preload: classes, resources, shared libraries, the providers, then the user's warm-up.
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { type ClassListEntry, classifyName, parseClassList } from '../core/class-list';
import { ClassKind } from '../core/class-table';
import { addSourcePlace } from '../os/node-modules';
import type { AndroidRuntime } from './android-runtime';
import type { Loaded } from './class-loader';
import { isFile, toPath } from './class-path';
import { Log } from './log';
import { findExport } from './runtime-init';
import { describe, messageOf } from './usage';

const log = new Log('Zygote');

interface Entry extends ClassListEntry {
  /** File and line, or the place in an array. */
  origin: string;
}

interface Found extends Entry {
  id: number;
}

/** Runs one step that may execute user code, so that the caller can see what it leaves behind. */
export type Observer = <T>(culprit: string, step: () => Promise<T>) => Promise<T>;

const since = (start: number): number => Math.round(performance.now() - start);

function readEntries({ options: { preloadedClasses: file, preload } }: AndroidRuntime): Entry[] {
  const given = preload.map((name, index) => ({ name, line: 0, origin: `preload[${index}]`, ...classifyName(name) }));
  if (file === undefined) return given;
  try {
    const listed = [...parseClassList(readFileSync(file))];
    return [...listed.map((entry) => ({ ...entry, origin: `${file}:${entry.line}` })), ...given];
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const hint = 'This names a list: a file with one entry a line.';
    throw new Error(code === 'ENOENT' ? `Couldn't find ${file}. ${hint}` : `cannot read ${file}: ${message}`);
  }
}

function preloadError({ origin, name }: Pick<Entry, 'origin' | 'name'>, cause: unknown): Error {
  addSourcePlace(cause);
  const error = new Error(`${origin}: Error preloading ${name}. ${messageOf(cause)}`, { cause });
  return Object.assign(error, { code: 'ERR_ZYGOTE_PRELOAD' });
}

function findAll({ loader }: AndroidRuntime, entries: readonly Entry[]): Found[] {
  return entries.flatMap((entry) => {
    const { origin, name, kind } = entry;
    let { problem } = entry;
    try {
      const id = kind === 'invalid' ? -1 : loader.findClass(name);
      if (id >= 0) return [{ ...entry, id }];
    } catch (error) {
      // As on Android, a class without its supertype is only missing.
      if ((error as Error).name !== 'NoClassDefFoundError') throw preloadError(entry, error);
      problem = messageOf(error);
    }
    const near = problem ? undefined : loader.classPath.suggest(name);
    const detail = problem ?? `from ${loader.classPath.project}`;
    log.w(`${origin}: Class not found for preloading: ${name} (${detail}).${near ? ` Did you mean "${near}"?` : ''}`);
    return [];
  });
}

async function loadAll({ loader }: AndroidRuntime, entries: readonly Found[], observe: Observer): Promise<number> {
  let count = 0;
  for (const entry of entries) {
    try {
      const load = async (): Promise<void> => {
        await loader.initialize(entry.id);
        await loader.prepareForImport(entry.id);
      };
      const runsNoCode = loader.isDex(entry.id) || entry.kind === 'array';
      await (runsNoCode ? load() : observe(`"${entry.name}" (${entry.origin})`, load));
      count++;
    } catch (error) {
      if ((error as Error | undefined)?.name !== 'UnsatisfiedLinkError') throw preloadError(entry, error);
      log.w(`${entry.origin}: Problem preloading ${entry.name}: ${error}`);
    }
  }
  return count;
}

/** The counterparts of Java's security providers and ICU caches. */
function warmUpProviders(): void {
  const start = performance.now();
  createHash('sha256').update(randomBytes(16)).digest('hex');
  if (process.versions.icu) new Intl.Collator().compare('a', 'b');
  log.i(`Warmed up JCA providers in ${since(start)}ms.`);
}

async function runWarmup({ loader, host }: AndroidRuntime, name: string): Promise<void> {
  const start = performance.now();
  const path = toPath(name, loader.classPath.project);
  const id = loader.findClass(isFile(path) ? path : name);
  if (id < 0) throw new Error(`cannot find it from ${loader.classPath.project}`);
  const { value }: Loaded = await loader.initialize(id);
  for (const hook of ['beforeFork', 'afterFork'] as const) {
    const exported = findExport(value, hook);
    if (exported) host[hook].push(exported);
  }
  await (findExport(value, 'warmup') ?? findExport(value, 'default'))?.();
  log.i(`Warmed up with ${name} in ${since(start)}ms.`);
}

export async function preload(runtime: AndroidRuntime, observe: Observer): Promise<void> {
  log.d('begin preload');
  log.i('Preloading classes...');
  let start = performance.now();
  await runtime.loader.openDexFiles();
  const found = findAll(runtime, readEntries(runtime));
  const ofKind = (...kinds: ClassKind[]) => found.filter(({ id }) => kinds.includes(runtime.loader.table.kindOf(id)));
  const classes = await loadAll(
    runtime,
    ofKind(ClassKind.Builtin, ClassKind.Module, ClassKind.Array, ClassKind.Dex),
    observe,
  );
  log.i(`...preloaded ${classes} classes in ${since(start)}ms.`);

  for (const [kind, what] of [
    [ClassKind.Resource, 'resources'],
    [ClassKind.Library, 'shared libraries'],
  ] as const) {
    log.i(`Preloading ${what}...`);
    start = performance.now();
    const count = await loadAll(runtime, ofKind(kind), observe);
    log.i(`...preloaded ${count} ${what} in ${since(start)}ms.`);
  }

  warmUpProviders();
  const { warmup } = runtime.options;
  if (warmup !== undefined) {
    await observe(`the warm-up module ${describe(warmup)}`, () => runWarmup(runtime, warmup)).catch((error) => {
      throw preloadError({ origin: 'warmup', name: warmup }, error);
    });
  }
  log.d('end preload');
}
