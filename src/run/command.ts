// What the words after `zygote run` name.
import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { basename, delimiter, dirname, join, resolve } from 'node:path';

export interface Command {
  /** As `status` shows it. */
  name: string;
  path: string;
  args: string[];
  /** A program is started as it is. A script is run by this Node. */
  kind: 'script' | 'program';
}

const NODE_SHEBANG = /^#! ?(?:\/usr)?\/bin\/env +node *\r?\n/;

export function* ancestorsOf(folder: string): Generator<string> {
  for (let current = folder; ; current = dirname(current)) {
    yield current;
    if (dirname(current) === current) return;
  }
}

/** The nearest folder with a package.json, or else the folder itself. */
export function findProject(cwd: string): string {
  for (const folder of ancestorsOf(cwd)) if (existsSync(`${folder}/package.json`)) return folder;
  return cwd;
}

/** Undefined if the folder has been deleted. */
export function currentFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}

const isFile = (path: string): boolean => existsSync(path) && !statSync(path).isDirectory();

function asksForNode(path: string): boolean {
  const start = Buffer.alloc(64);
  try {
    const fd = openSync(path, 'r');
    readSync(fd, start);
    closeSync(fd);
  } catch {
    // A binary may be executable and not readable.
  }
  return NODE_SHEBANG.test(start.toString('latin1'));
}

function findBin(name: string, folders: Iterable<string>, below: string): string | undefined {
  for (const folder of folders) {
    const path = join(folder, below, name);
    if (isFile(path)) return resolve(path);
  }
  return undefined;
}

export function findCommand(words: readonly string[]): Command {
  const afterNode = words[0] === 'node' ? words.slice(1) : words;
  const [word, ...args] = afterNode;
  // Options of Node take effect only at its start.
  if (word === undefined || word.startsWith('-')) {
    return { name: 'node', path: process.execPath, args: [...afterNode], kind: 'program' };
  }
  const script = (): Command => ({ name: basename(word), path: resolve(word), args, kind: 'script' });
  if (afterNode !== words || word.includes('/') || (/\.[cm]?[jt]s$/.test(word) && isFile(word))) return script();

  const cwd = currentFolder();
  let path = cwd === undefined ? undefined : findBin(word, ancestorsOf(cwd), 'node_modules/.bin');
  path ??= findBin(word, (process.env.PATH ?? '').split(delimiter), '');
  if (path !== undefined) return { name: word, path, args, kind: asksForNode(path) ? 'script' : 'program' };
  if (cwd !== undefined && (existsSync(word) || existsSync(`${word}.js`))) return script();
  throw new Error(`cannot find ${JSON.stringify(word)}: it is no file, and not in node_modules/.bin or on the PATH`);
}
