// The options of `startZygote`, checked as Node needs them.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { isKnownPlatform } from '../linux/architecture';
import { readProc } from '../linux/proc';
import { inheritTypeScriptOptions } from '../node/typescript-loaders';
import { findOtherProgram } from '../runtime/node-options';
import { checkColumn, type NodeHost, OPTIONS } from '../runtime/options';
import { checkOptions, describe, UsageError } from '../runtime/usage';
import { listVmOptions, type VmOptions } from '../runtime/vm-options';
import { checkPath } from './job';

/** For a zygote that has a plugin. */
export interface Special {
  bootClass: string;
  /** Where its stdout and stderr go, through pipes. */
  outputs: Pick<NodeJS.WritableStream, 'write'>[];
}

export type StartSettings = ReturnType<typeof checkStartOptions> & { special?: Special };

/** Comes before koffi is loaded, which would fail less clearly. */
export function checkPlatform(): void {
  if (!isKnownPlatform())
    throw new Error(
      `the fork backend runs on Linux on x86-64 and arm64, and this is ${process.platform} on ${process.arch}`,
    );
  if (readProc('self', 'maps')?.includes('/ld-musl-'))
    throw new Error(
      'the fork backend needs glibc, and this Node is built for musl, as on Alpine. Use an image of Debian',
    );
}

function checkFolder(name: string, value: unknown): string {
  const cwd = resolve(checkPath(name, value));
  if (statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) return cwd;
  throw new UsageError(`${name} must be a folder, but ${describe(cwd)} is none`);
}

function checkExecArgv(execArgv: string[]): string[] {
  const option = findOtherProgram(execArgv);
  if (option === undefined) return execArgv;
  throw new UsageError(`execArgv must not hold ${option}, with which Node would not run the zygote. Leave it out.`);
}

export function checkStartOptions(options: object) {
  checkOptions('startZygote', options, Object.keys(OPTIONS));
  const isUnset = (value: unknown): boolean => value === undefined;
  const cores = availableParallelism();
  const host: NodeHost = { backends: ['fork', 'spawn'], cores, isUnset, checkPath, checkFolder, checkExecArgv };
  const settings = { ...checkColumn('check', options, host), ...checkColumn('checkInNode', options, host) };
  if ((options as { execArgv?: unknown }).execArgv == null) settings.execArgv = inheritTypeScriptOptions(settings.cwd);
  const vm = Object.fromEntries(listVmOptions().map(([name]) => [name, (settings as VmOptions)[name]])) as VmOptions;
  const { preload } = settings;
  return { ...settings, vm: typeof preload === 'string' ? { ...vm, preload: [], preloadedClasses: preload } : vm };
}
