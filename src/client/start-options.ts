// The options of `startZygote` and `connect`, checked.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import {
  checkChoice,
  checkInteger,
  checkList,
  checkOptions,
  checkTextList,
  describe,
  UsageError,
} from '../runtime/usage';
import { completePool, LOG_LEVELS, type PoolOptions, splitClassPath, type VmOptions } from '../runtime/vm-options';
import { checkPath } from './job';
import type { ZygoteOptions } from './types';

const START_OPTIONS =
  'preload lazyPreload warmup classPath pool backend concurrency cwd env execArgv log checkJni'.split(' ');

export interface StartSettings {
  vm: VmOptions;
  isLazy: boolean;
  concurrency: number;
  cwd: string;
  env: NodeJS.ProcessEnv | undefined;
  execArgv: string[];
}

export function checkConcurrency(concurrency: unknown = Math.max(4, availableParallelism())): number {
  if (concurrency === Number.POSITIVE_INFINITY) return concurrency;
  return checkInteger('concurrency', concurrency, 1, 1_000_000);
}

/** Comes before koffi is loaded, which would fail less clearly. */
export function checkPlatform(): void {
  if (process.platform === 'linux' && process.arch === 'x64') return;
  throw new Error(`the fork backend runs on Linux on x86-64, and this is ${process.platform} on ${process.arch}`);
}

function checkPool(pool: ZygoteOptions['pool'] = true): PoolOptions {
  if (typeof pool === 'boolean') return pool ? {} : { max: 0 };
  if (typeof pool === 'number') return completePool({ max: pool });
  checkOptions('pool', pool, ['min', 'max', 'refillThreshold']);
  return completePool(pool);
}

function checkFolder(cwd: string): string {
  if (statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) return cwd;
  throw new UsageError(`cwd must be a folder, but ${describe(cwd)} is none`);
}

const checkPaths = (name: string, list: unknown): string[] =>
  checkList(name, list).map((item, index) => checkPath(`${name}[${index}]`, item));

export function checkStartOptions(options: ZygoteOptions): StartSettings {
  checkOptions('startZygote', options, START_OPTIONS);
  const { preload = [], warmup, classPath = [], backend = 'fork', log = 'warn', cwd = '.' } = options;
  checkChoice('backend', backend, ['fork']);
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
    isLazy: Boolean(options.lazyPreload),
    concurrency: checkConcurrency(options.concurrency),
    cwd: checkFolder(resolve(checkPath('cwd', cwd))),
    env: options.env,
    execArgv: checkTextList('execArgv', options.execArgv ?? []),
  };
}
