// The preload in Node.
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { ClassTable } from '../core/class-table';
import { checkIsText } from '../core/file-kind';
import { steadyNow } from '../linux/steady-clock';
import type { AndroidRuntime } from './android-runtime';
import { isFile, isPath, toPath } from './class-path';
import { type Entry, entriesOfArray, type Observer, runPreload } from './preload-steps';
import { resolveList } from './resolved-list';

function readList(file: string, table: ClassTable): Entry[] {
  try {
    return resolveList(file, checkIsText(readFileSync(file)), table);
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const hint = 'This names a list: a file with one entry a line.';
    throw new Error(code === 'ENOENT' ? `Couldn't find ${file}. ${hint}` : `cannot read ${file}: ${message}`);
  }
}

function warmUpProviders(): void {
  createHash('sha256').update(randomBytes(16)).digest('hex');
  if (process.versions.icu) new Intl.Collator().compare('a', 'b');
}

export function preload({ loader, host, options }: AndroidRuntime, observe: Observer): Promise<void> {
  const { preloadedClasses: file, preload: names, warmup: name } = options;
  const findEntries = async (): Promise<Entry[]> => {
    await loader.openDexFiles();
    return [...(file === undefined ? [] : readList(file, loader.table)), ...entriesOfArray(names)];
  };
  const isBareFile = name !== undefined && !isPath(name) && isFile(toPath(name, loader.classPath.project));
  const warmup = isBareFile ? `./${name}` : name;
  return runPreload({ loader, host, findEntries, warmUpProviders, warmup, now: steadyNow }, observe);
}
