// Which zygote serves a run. Whatever a child cannot take over from its caller goes into the zygote's name.
import { readdirSync } from 'node:fs';
import { describeConfinement, findTerminalSession, listInheritedDescriptors } from '../linux/inherited-state';
import { libc } from '../linux/libc';
import { privateFolder } from '../linux/private-folder';
import { stampOfBuild } from '../node/build-stamp';
import { listNodeOptions } from '../runtime/node-options';
import type { Command } from './command';
import { findProject } from './folders';
import { isSafeOption, refuseOption } from './safe-options';

/** What a project has asked to be run in the zygote. */
interface Overrides {
  preloadedClasses?: string;
  warmup?: string;
}

export interface Plan {
  /** The zygote's folder, which holds its sockets, lock and record. */
  folder: string;
  project: string;
  cwd: string;
  /** Inherited descriptors above 2. The zygote keeps their numbers free. */
  descriptors: number[];
  /** Whether the zygote stays in the caller's session, so that its children can join the caller's job. */
  sharesSession: boolean;
  overrides: Overrides | undefined;
  /** The zygote's own environment. */
  env: string[];
  /** For a preload: whether stdin, stdout and stderr are terminals. */
  terminals: boolean[];
  /** Why a fork cannot be trusted with this run. */
  obstacle: string | undefined;
}

const MAX_INHERITED_DESCRIPTORS = 16;

/** Read by Node, its libraries or the dynamic linker before any script runs. */
const START_UP_VARIABLE = /^(?:NODE_(?!ENV=)|UV_|OPENSSL_|SSL_CERT_|LD_|ICU_|MALLOC_|GLIBC_|ZYGOTE_|LC_|LANG=|HOME=)/;
/** The shell changes these from one command to the next. */
const SHELL_VARIABLE = /^(?:_|OLDPWD|SHLVL)=/;
/** A zygote keeps its caches where the run keeps the zygote's folder. */
const FOLDER_VARIABLE = /^(?:XDG_RUNTIME_DIR|TMPDIR)=/;
/** Yarn puts a new one on the PATH of each script. */
const YARN_FOLDER = /\/(?:yarn--\d+-[\d.]+|xfs-[\da-f]+)\b/g;

function findObstacle(execArgv: readonly string[], descriptors: readonly number[]): string | undefined {
  const unsafe = listNodeOptions({ execArgv, env: process.env }).find((option) => !isSafeOption(option));
  if (unsafe !== undefined) return refuseOption(unsafe);
  if (process.env.NODE_V8_COVERAGE) return 'NODE_V8_COVERAGE is set, and code that is compiled ahead would not count';
  if (process.env.NODE_PENDING_DEPRECATION) return 'NODE_PENDING_DEPRECATION is set';
  if (process.send) return 'it has a message channel to its parent';
  if (descriptors.length > MAX_INHERITED_DESCRIPTORS) {
    return `it has inherited ${descriptors.length} descriptors, and the limit is ${MAX_INHERITED_DESCRIPTORS}`;
  }
  return undefined;
}

/** A file with the command's name in it wins over the one for all commands. */
function findOverrides(project: string, command: string): Overrides | undefined {
  const names = readdirSync(project).filter(
    (name) => name.startsWith('preloaded-classes') || name.startsWith('zygote-warmup'),
  );
  if (names.length === 0) return undefined;
  const find = (...wanted: string[]): string | undefined => wanted.find((name) => names.includes(name));
  const scripts = (stem: string): string[] => [`${stem}.js`, `${stem}.mjs`, `${stem}.cjs`];
  const preloadedClasses = find(`preloaded-classes.${command}`, 'preloaded-classes');
  const warmup = find(...scripts(`zygote-warmup.${command}`), ...scripts('zygote-warmup'));
  return (preloadedClasses ?? warmup) === undefined ? undefined : { preloadedClasses, warmup };
}

/** 64 bits from two multiplicative hashes. `crypto` would take longer to load than all of this file takes to run. */
function hash(text: string): string {
  const words = new Int32Array(Math.ceil((3 * text.length) / 4));
  const { written } = new TextEncoder().encodeInto(text, new Uint8Array(words.buffer));
  let [first, second] = [0x811c9dc5, 0x9e3779b9];
  for (let index = 0; 4 * index < written; index++) {
    const word = words[index] as number;
    first = Math.imul(first ^ (first >>> 13) ^ word, 0x5bd1e995);
    second = Math.imul(second ^ (second >>> 15) ^ word, 0x2c1b3c6d);
  }
  return [first, second].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('');
}

export function isTurnedOff(): boolean {
  return !['', '0'].includes(process.env.ZYGOTE_DISABLE ?? '');
}

export function listEnvironment({ variables }: Command): string[] {
  const names = new Set([...Object.keys(process.env), ...Object.keys(variables)]);
  return Array.from(names, (name) => `${name}=${Object.hasOwn(variables, name) ? variables[name] : process.env[name]}`);
}

export function planRun(command: Command, cwd: string, environment: readonly string[]): Plan {
  const project = findProject(cwd);
  const descriptors = listInheritedDescriptors();
  const session = findTerminalSession();
  const execArgv = [...process.execArgv, ...command.nodeOptions];
  const overrides = findOverrides(project, command.name);
  // Code that runs in the zygote may read anything, so it serves only runs in which all that is the same.
  const telling = environment.filter((item) => (overrides ? !SHELL_VARIABLE.test(item) : START_UP_VARIABLE.test(item)));
  const env = overrides ? telling : telling.concat(environment.filter((item) => FOLDER_VARIABLE.test(item)));
  const terminals = overrides ? [0, 1, 2].map(isTerminal) : [];
  const obstacle = command.isProgram ?? findObstacle(execArgv, descriptors);
  const key = obstacle ?? [
    stampOfBuild(),
    process.argv0,
    execArgv,
    session,
    describeConfinement(),
    descriptors,
    telling.toSorted().join('\0').replace(YARN_FOLDER, ''),
  ];
  const name = hash(JSON.stringify([project, command.path, key, overrides && [overrides, cwd, terminals]]));
  const folder = `${privateFolder()}/run-${name}`;
  return {
    folder,
    project,
    cwd,
    descriptors,
    sharesSession: session !== undefined,
    overrides,
    env,
    terminals,
    obstacle,
  };
}

function isTerminal(fd: number): boolean {
  return libc.isatty(fd) === 1;
}
