// `profile()`: finds the list and the class path, sizes the DEX entries and times the JS ones.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { resolve } from 'node:path';
import { type ClassListEntry, classifyName, MAX_CLASS_LIST_BYTES, parseClassList } from '../core/class-list';
import { ClassPath } from '../runtime/class-path';
import { inflate, readJar } from '../runtime/dex-files';
import { profileJs } from './js/index';
import { type Jar, type ListInput, type ModuleFinder, profileList, sortByLine } from './list-profile';
import { checkProfileOptions, type ProfileOptions, type ProfileSettings } from './options';
import { Rom } from './rom';
import type { Problem, Profile } from './types';

function readList(cwd: string, file: string): ClassListEntry[] {
  try {
    if (statSync(resolve(cwd, file)).size > MAX_CLASS_LIST_BYTES) throw new Error('it is larger than 64 MiB');
    return [...parseClassList(readFileSync(resolve(cwd, file)))];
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
  return { list: name, entries: [...parseClassList(bytes)] };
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

function findBootJars(rom: Rom, problems: Problem[], onProgress: ProfileSettings['onProgress']): Jar[] {
  const { jars, isGuess } = rom.findBootClassPath();
  if (isGuess) onProgress?.("The ROM does not name its boot class path, so Android's usual jars are taken.");
  return jars.flatMap((name) => {
    const path = rom.locate(name);
    if (path !== undefined) return [{ name, read: () => readJar(path, name) }];
    const advice = name.startsWith('/apex/') ? '. Unpack its APEX into system/apex' : '';
    problems.push({
      name,
      line: null,
      kind: 'class-path',
      message: `${name} is on the boot class path, but not in the ROM${advice}`,
    });
    return [];
  });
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

export async function profile(options: ProfileOptions): Promise<Profile> {
  const settings = checkProfileOptions(options);
  const { cwd, root, runs, trade, workload, onProgress } = settings;
  const rom = root === undefined ? undefined : new Rom(resolve(cwd, root));
  const classPath = new ClassPath(cwd, settings.classPath);
  const absent = settings.classPath.find((entry) => !existsSync(resolve(cwd, entry)));
  if (absent !== undefined) throw new Error(`${absent} is on the class path, but there is no such file or folder`);
  const problems: Problem[] = [];
  const bootJars = rom ? findBootJars(rom, problems, onProgress) : [];
  const { profile: result, jsEntries } = await profileList({
    ...(await findEntries(settings, rom)),
    jars: [...bootJars, ...classPath.jars.map((name) => ({ name, read: () => readJar(resolve(cwd, name), name) }))],
    denylist: readDenylist(settings),
    inflate,
    modules: findModules(classPath),
  });
  result.classPath = [...bootJars.map(({ name }) => name), ...settings.classPath];
  if (jsEntries.length > 0 || workload) {
    const folders = settings.classPath.filter((entry) => !classPath.jars.includes(entry));
    const js = await profileJs(jsEntries, { cwd, classPath: folders, runs, trade, workload, onProgress });
    problems.push(...js.problems);
    const machine = `Node ${process.version}, ${process.platform}, ${availableParallelism()} cores of ${cpus()[0]?.model}`;
    Object.assign(result, { machine, modules: js.modules, trade: js.trade, workload: js.workload });
    result.summary.js = js.summary.runs > 0 ? js.summary : null;
    result.entries = sortByLine([...result.entries, ...js.entries]);
  }
  result.problems = sortByLine([...result.problems, ...problems]);
  return result;
}
