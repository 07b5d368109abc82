// Files in the private folder that only save time, so whatever goes wrong with one is passed over.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { privateFolder } from '../linux/private-folder';

/** Each Node, build and set of flags has files of its own, in a folder that often lies in memory. */
const KEPT = { code: 24, 'self-test': 256 };

type Kind = keyof typeof KEPT;

export function describeFile(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return [path, stats?.dev, stats?.ino, stats?.size, stats?.ctimeMs].join(' ');
}

/** Changes with the binary, and with a shared library that is rebuilt under the same version. */
export function describeNode(): unknown[] {
  const libraries = readFileSync('/proc/self/maps', 'utf8').match(/ \/.*\/lib(?:node|uv|c)\.so.*/g) ?? [];
  const paths = new Set(['/proc/self/exe', process.execPath, ...libraries.map((path) => path.slice(1))]);
  // Their order in memory differs from one start to the next.
  return [[...paths].sort().map(describeFile), process.versions];
}

/** Undefined if the user has no private folder. */
export function findCacheFile(kind: Kind, key: unknown): string | undefined {
  const hash = createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 32);
  return attempt(() => `${privateFolder()}/${kind}-${hash}`);
}

export function removeCacheFile(file: string): void {
  attempt(() => rmSync(file, { force: true, recursive: true }));
}

/** Removes all of a kind but the newest `kept`. */
export function pruneCacheFiles(kind: Kind, kept: number): void {
  attempt(() => {
    const folder = privateFolder();
    const names = readdirSync(folder).filter((name) => name.startsWith(`${kind}-`));
    if (names.length <= kept) return;
    const timeOf = (name: string): number => statSync(`${folder}/${name}`, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    const files = names.map((name) => ({ name, time: timeOf(name) })).sort((first, second) => second.time - first.time);
    for (const { name } of files.slice(kept)) removeCacheFile(`${folder}/${name}`);
  });
}

/** A reader sees all of it or none. */
export function writeCacheFile(kind: Kind, file: string, content: string | Uint8Array): void {
  const draft = `${file}.${process.pid}`;
  try {
    writeFileSync(draft, content, { mode: 0o600 });
    renameSync(draft, file);
  } catch {
    removeCacheFile(draft);
  }
  pruneCacheFiles(kind, KEPT[kind]);
}
