// A caller's options, checked and turned into a request.
import { constants } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Extension, encodeExtension } from '../protocol/extension';
import { encodeRequest } from '../protocol/request';
import { checkChoice, checkInteger, checkList, checkName, checkText, describe, UsageError } from '../runtime/usage';
import type { ForkOptions } from './types';

const MAX_INT = 2 ** 31 - 1;
const realEnvironment = process.env;

export type Stdio = 'pipe' | 'ignore' | number;

export interface Job {
  request: Uint8Array;
  stdio: Stdio[];
}

export function checkPath(name: string, value: unknown): string {
  return checkName(name, value instanceof URL ? fileURLToPath(value) : value);
}

export function signalNumber(name: string, signal: unknown): number {
  if (typeof signal === 'number') return checkInteger(name, signal, 0, 64);
  if (typeof signal === 'string' && Object.hasOwn(constants.signals, signal)) {
    return constants.signals[signal as NodeJS.Signals];
  }
  throw new UsageError(`${name} must be a signal such as "SIGTERM", but is ${describe(signal)}`);
}

/** As in child_process, inherited properties count. On the real environment, `for in` would ask for each thrice. */
function namesIn(env: NodeJS.ProcessEnv): string[] {
  if (env === realEnvironment) return Object.getOwnPropertyNames(env);
  const names: string[] = [];
  for (const name in env) names.push(name);
  return names;
}

function listEnvironment(env: NodeJS.ProcessEnv): string[] {
  if (typeof env !== 'object' || env === null) throw new UsageError(`env must be an object, but is ${describe(env)}`);
  const items: string[] = [];
  for (const name of namesIn(env)) {
    const value = env[name];
    if (value === undefined) continue;
    const item = `${name}=${value}`;
    if (item.includes('\0')) throw new UsageError(`the env variable ${describe(name)} must not hold NUL`);
    items.push(item);
  }
  return items;
}

function checkStdio(stdio: unknown, allowsPipe: boolean): Stdio[] {
  const given = typeof stdio === 'string' ? [stdio, stdio, stdio] : checkList('stdio', stdio);
  if (given.length > 3 && !(given.length === 4 && given[3] === 'ipc')) {
    throw new UsageError(`stdio takes stdin, stdout and stderr, but has ${given.length} items`);
  }
  return [0, 1, 2].map((index) => {
    const item = given[index] ?? 'inherit';
    const fd = item === 'inherit' ? index : ((item as { fd?: unknown }).fd ?? item);
    if (typeof fd === 'number') return checkInteger(`stdio[${index}]`, fd, 0, MAX_INT);
    if (item === 'ignore' || (item === 'pipe' && allowsPipe)) return item;
    const expected = `"inherit", "ignore", ${allowsPipe ? '"pipe", ' : ''}a descriptor or a stream that has one`;
    throw new UsageError(`stdio[${index}] must be ${expected}, but is ${describe(item)}`);
  });
}

export function checkForkOptions({ serialization = 'json', killSignal = 'SIGTERM' }: ForkOptions) {
  return {
    serialization: checkChoice('serialization', serialization, ['json', 'advanced']),
    killSignal: signalNumber('killSignal', killSignal),
  };
}

export function describeJob(
  name: string,
  args: readonly string[],
  options: ForkOptions,
  channel: Extension['channel'],
): Job {
  const { cwd, env = process.env, stdio = 'inherit', uid, gid, niceName, maxMemory } = options;
  const words = ['--runtime-args'];
  if (uid !== undefined) words.push(`--setuid=${checkInteger('uid', uid, 0, MAX_INT)}`);
  if (gid !== undefined) words.push(`--setgid=${checkInteger('gid', gid, 0, MAX_INT)}`);
  if (niceName !== undefined) words.push(`--nice-name=${checkText('niceName', niceName)}`);
  const extension: Extension = {
    cwd: cwd === undefined ? process.cwd() : resolve(checkPath('cwd', cwd)),
    env: listEnvironment(env),
    umask: process.umask(),
    args: ['--', name, ...args],
    channel,
    maxMemory,
  };
  return {
    request: encodeRequest([...words, encodeExtension(extension)]),
    stdio: checkStdio(stdio, channel !== 'call'),
  };
}
