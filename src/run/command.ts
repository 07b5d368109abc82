// What the words after `zygote run` name.
import { existsSync, statSync } from 'node:fs';
import { basename, delimiter, join, resolve } from 'node:path';
import { findOtherProgram } from '../runtime/node-options';
import { readExecutable } from './executable';
import { ancestorsOf, currentFolder } from './folders';
import { isSafeOption, refuseOption } from './safe-options';
import type { NodeStart } from './shim';

export interface Command {
  /** As `status` shows it. */
  name: string;
  path: string;
  args: string[];
  /** What the command has in its environment beyond the caller's. */
  variables: Record<string, string>;
  /** Those that it asks for, unless this Node has been started with them. */
  nodeOptions: string[];
  /** Why it is a program, which is started as it is. Without this it is a script, which this Node can run. */
  isProgram?: string;
}

const isFile = (path: string): boolean => existsSync(path) && !statSync(path).isDirectory();

function findFile(name: string, folders: readonly string[]): string | undefined {
  const folder = folders.find((candidate) => isFile(join(candidate, name)));
  return folder === undefined ? undefined : resolve(folder, name);
}

function startedByNode(name: string, { options, script, variables }: NodeStart, args: string[]): Command {
  const [unsafe, other] = [options.find((option) => !isSafeOption(option)), findOtherProgram(options)];
  if (script !== undefined && unsafe === undefined) {
    const isStarted = process.execArgv.slice(-options.length).join() === options.join();
    return { name, path: resolve(script), args, variables, nodeOptions: isStarted ? [] : options };
  }
  let isProgram = unsafe === undefined ? 'it gives Node no script' : refuseOption(unsafe);
  if (other !== undefined)
    isProgram = `with ${other}, Node runs a program of its own, and no script that could be forked`;
  const words = [...options, ...(script === undefined ? [] : [script]), ...args];
  return { name, path: process.execPath, args: words, variables, nodeOptions: [], isProgram };
}

function afterNode(words: readonly string[]): Command {
  const at = words.findIndex((word) => !word.startsWith('-'));
  const options = words.slice(0, at < 0 ? words.length : at);
  const [script, ...args] = words.slice(options.length);
  const name = script !== undefined && options.every(isSafeOption) ? basename(script) : 'node';
  return startedByNode(name, { options, script, variables: {} }, args);
}

function fromFile(name: string, path: string, args: string[], isBin: boolean, ownNode?: string): Command {
  const start = readExecutable(path, isBin, ownNode);
  if ('options' in start) return startedByNode(name, start, args);
  const [first = path, ...rest] = [...start.interpreter, path, ...args];
  return { name, path: first, args: rest, variables: {}, nodeOptions: [], isProgram: `${path} ${start.why}` };
}

/** As `npx` finds and starts it: with each `node_modules/.bin` from the current folder upwards ahead on the PATH. */
function findBin(name: string, args: string[], cwd: string | undefined): Command | undefined {
  const { PATH = '/usr/bin:/bin' } = process.env;
  const bins = [...(cwd === undefined ? [] : ancestorsOf(cwd))]
    .map((folder) => join(folder, 'node_modules/.bin'))
    .filter(existsSync);
  const path = findFile(name, [...bins, ...PATH.split(delimiter)]);
  if (path === undefined) return undefined;
  const command = fromFile(name, path, args, true, findFile('node', bins));
  if (bins.length > 0) command.variables.PATH = [...bins, PATH].join(delimiter);
  return command;
}

export function findCommand(words: readonly string[]): Command {
  const [word = '', ...args] = words;
  if (word === 'node') return afterNode(args);
  if (word.startsWith('-')) return afterNode(words);
  const named = (): Command => (isFile(word) ? fromFile(basename(word), resolve(word), args, false) : afterNode(words));
  if (word.includes('/') || (/\.[cm]?[jt]s$/.test(word) && isFile(word))) return named();

  const cwd = currentFolder();
  const bin = findBin(word, args, cwd);
  if (bin) return bin;
  if (cwd !== undefined && (existsSync(word) || existsSync(`${word}.js`))) return named();
  const hasNoBins = cwd !== undefined && findFile('.pnp.cjs', [...ancestorsOf(cwd)]) !== undefined;
  const hint = hasNoBins ? ". Under Yarn's Plug'n'Play, only a script that yarn runs has the bins on its PATH" : '';
  throw new Error(
    `cannot find ${JSON.stringify(word)}: it is no file, and not in node_modules/.bin or on the PATH${hint}`,
  );
}
