// The options of `startZygote` and `connect`, checked.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { LOG_LEVELS } from '../runtime/log';
import { findOtherProgram } from '../runtime/node-options';
import { checkPool } from '../runtime/pool-limits';
import { checkChoice, checkList, checkOptions, checkTextList, describe, UsageError } from '../runtime/usage';
import { splitClassPath, type VmOptions } from '../runtime/vm-options';
import { checkConcurrency, OPTIONS } from './common-options';
import { checkPath } from './job';
import type { ZygoteOptions } from './types';

export interface StartSettings {
  vm: VmOptions;
  /** Undefined leaves the choice open. */
  backend: 'fork' | 'spawn' | undefined;
  isLazy: boolean;
  concurrency: number;
  cwd: string;
  env: NodeJS.ProcessEnv | undefined;
  execArgv: string[];
}

/** Comes before koffi is loaded, which would fail less clearly. */
export function checkPlatform(): void {
  if (process.platform === 'linux' && process.arch === 'x64') return;
  throw new Error(`the fork backend runs on Linux on x86-64, and this is ${process.platform} on ${process.arch}`);
}

function checkFolder(cwd: string): string {
  if (statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) return cwd;
  throw new UsageError(`cwd must be a folder, but ${describe(cwd)} is none`);
}

function checkExecArgv(execArgv: string[]): string[] {
  const option = findOtherProgram(execArgv);
  if (option === undefined) return execArgv;
  throw new UsageError(`execArgv must not hold ${option}, with which Node would not run the zygote. Leave it out.`);
}

const checkPaths = (name: string, list: unknown): string[] =>
  checkList(name, list).map((item, index) => checkPath(`${name}[${index}]`, item));

export function checkStartOptions(options: ZygoteOptions): StartSettings {
  checkOptions('startZygote', options, OPTIONS.startZygote);
  const { preload = [], warmup, classPath = [], backend, log = 'warn', cwd = '.' } = options;
  const isFile = typeof preload === 'string' || preload instanceof URL;
  return {
    vm: {
      preload: isFile ? [] : checkPaths('preload', preload),
      preloadedClasses: isFile ? checkPath('preload', preload) : undefined,
      warmup: warmup === undefined ? undefined : checkPath('warmup', warmup),
      classPath: typeof classPath === 'string' ? splitClassPath(classPath) : checkPaths('classPath', classPath),
      pool: checkPool(options.pool),
      log: checkChoice('log', log, LOG_LEVELS),
      checkJni: options.checkJni,
    },
    backend: backend === undefined ? undefined : checkChoice('backend', backend, ['fork', 'spawn'] as const),
    isLazy: Boolean(options.lazyPreload),
    concurrency: checkConcurrency(options.concurrency, availableParallelism()),
    cwd: checkFolder(resolve(checkPath('cwd', cwd))),
    env: options.env,
    execArgv: checkExecArgv(checkTextList('execArgv', options.execArgv ?? [])),
  };
}
