// `profile()`: finds the list and the class path, sizes the DEX entries and times the JS ones.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { resolve } from 'node:path';
import { type ClassListEntry, classifyName, MAX_CLASS_LIST_BYTES, parseClassList } from '../core/class-list';
import { ClassTable } from '../core/class-table';
import { DexPath } from '../core/dex-path';
import { checkIsText } from '../core/file-kind';
import { JniTable } from '../core/jni-table';
import { Rom } from '../rom/rom';
import { Scratch } from '../rom/scratch';
import { ClassPath } from '../runtime/class-path';
import { inflate } from '../runtime/dex-files';
import { sortByLine } from './causes';
import { findGivenJars, findRomJars, findRomRoot } from './jars';
import { profileJs } from './js/index';
import { type Jar, type ListInput, type ModuleFinder, profileList } from './list-profile';
import { checkProfileOptions, type ProfileOptions, type ProfileSettings } from './options';
import type { Profile } from './types';

function readList(cwd: string, file: string): ClassListEntry[] {
  return parseList(file, () => {
    if (statSync(resolve(cwd, file)).size > MAX_CLASS_LIST_BYTES) throw new Error('it is larger than 64 MiB');
    return readFileSync(resolve(cwd, file));
  });
}

function parseList(file: string, read: () => Uint8Array): ClassListEntry[] {
  try {
    return [...parseClassList(checkIsText(read()))];
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new Error(`cannot read the list ${file}: ${code === 'ENOENT' ? 'there is no such file' : message}`, {
      cause,
    });
  }
}

async function findEntries(
  { preload, cwd }: ProfileSettings,
  rom: Rom | undefined,
): Promise<Pick<ListInput, 'list' | 'entries'>> {
  if (typeof preload === 'string') return { list: preload, entries: readList(cwd, preload) };
  if (preload || !rom) {
    return {
      list: null,
      entries: (preload ?? []).map((name, index) => ({ name, line: index + 1, ...classifyName(name) })),
    };
  }
  const { name, bytes } = await rom.readList();
  return { list: name, entries: parseList(name, () => bytes) };
}

function readDenylist({ denylist, preload, cwd }: ProfileSettings): Set<string> {
  const beside = ['denylist', 'blacklist'].map((word) =>
    String(preload).replace(/preloaded-classes(?=[^/]*$)/, `$&-${word}`),
  );
  const file =
    denylist ??
    beside.find((name) => typeof preload === 'string' && name !== preload && existsSync(resolve(cwd, name)));
  return new Set(file === undefined ? [] : readList(cwd, file).map(({ name }) => name));
}

/** Tells which of system_server's jars defines a class. One that cannot be read defines none. */
async function indexJars(jars: readonly Jar[]): Promise<(name: string) => string | undefined> {
  const path = new DexPath(new ClassTable(), new JniTable(), inflate);
  for (const { name, read } of jars) await (async () => path.add(name, await read()))().catch(() => {});
  return (name) => {
    const id = path.table.find(name);
    return id < 0 ? undefined : path.files[path.table.dexClass(id)?.file ?? -1]?.jar;
  };
}

/** A ROM's own list is for its zygote. Any other may be about system_server, whose jars then follow the boot jars. */
async function describeRom(rom: Rom, entries: readonly ClassListEntry[], { preload, onProgress }: ProfileSettings) {
  const { bootJars, serverJars, gaps } = findRomJars(rom, onProgress);
  const serverJarOf = await indexJars(serverJars);
  const isServers = ({ name }: ClassListEntry): boolean =>
    serverJarOf(/^[HSP]*L([^;]+);/.exec(name)?.[1]?.replaceAll('/', '.') ?? name) !== undefined ||
    /^[HSP]*Lcom\/android\/server\//.test(name);
  const explainAbsence = (name: string): string | undefined =>
    serverJarOf(name) && `It is in ${serverJarOf(name)}, which is system_server's and not the zygote's`;
  return { jars: preload && entries.some(isServers) ? [...bootJars, ...serverJars] : bootJars, gaps, explainAbsence };
}

function findModules(classPath: ClassPath): ModuleFinder {
  return {
    has(name, jar) {
      try {
        return (jar === undefined ? classPath.locate(name) : classPath.locateInFolders(name, jar)) !== undefined;
      } catch {
        // A broken package.json. Loading the entry will name it.
        return true;
      }
    },
    suggest: (name) => classPath.suggest(name),
  };
}

async function sizeClasses(settings: ProfileSettings, classPath: ClassPath, scratch: Scratch) {
  const { cwd, root } = settings;
  const romRoot = root === undefined ? undefined : findRomRoot(resolve(cwd, root));
  const absent = settings.classPath.find((entry) => !existsSync(resolve(cwd, entry)));
  if (absent !== undefined) throw new Error(`${absent} is on the class path, but there is no such file or folder`);
  const rom = romRoot && (await Rom.open(romRoot, scratch));
  const list = await findEntries(settings, rom);
  const { jars = [], ...known } = rom ? await describeRom(rom, list.entries, settings) : {};
  const sized = await profileList({
    ...list,
    ...known,
    jars: [...jars, ...(await findGivenJars(classPath.jars, cwd, scratch))],
    denylist: readDenylist(settings),
    inflate,
    modules: findModules(classPath),
  });
  sized.profile.classPath = [...jars.map(({ name }) => name), ...settings.classPath];
  return sized;
}

export async function profile(options: ProfileOptions): Promise<Profile> {
  const settings = checkProfileOptions(options);
  const { cwd, runs, trade, workload, onProgress } = settings;
  const classPath = new ClassPath(cwd, settings.classPath);
  const scratch = new Scratch();
  const { profile: result, jsEntries } = await sizeClasses(settings, classPath, scratch).finally(() =>
    scratch.remove(),
  );
  if (jsEntries.length > 0 || workload) {
    const folders = settings.classPath.filter((entry) => !classPath.jars.includes(entry));
    const js = await profileJs(jsEntries, { cwd, classPath: folders, runs, trade, workload, onProgress });
    result.problems = sortByLine([...result.problems, ...js.problems]);
    const machine = `Node ${process.version}, ${process.platform}, ${availableParallelism()} cores of ${cpus()[0]?.model}`;
    Object.assign(result, { machine, modules: js.modules, trade: js.trade, workload: js.workload });
    result.summary.js = js.summary.runs > 0 ? js.summary : null;
    result.entries = sortByLine([...result.entries, ...js.entries]);
  }
  return result;
}
