// The packages that let Node run TypeScript. Their hooks keep no state, so a child can set them up again.
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { attempt } from '../core/attempt';
import type { Internal } from './internals';

/** Not those with an addon, such as swc's, whose threads cannot be stopped. */
const NAMES = 'tsx|ts-node|esbuild-register|ts-blank-space|amaro';
/** tsx's preflight only talks to tsx's own command. */
const LOADER = new RegExp(`(?:^|/node_modules/)(?:${NAMES})(?:$|/(?!dist/preflight))`);
const MODULE_OPTION = /^(-r|--(?:require|import|(?:experimental[-_])?loader))(?:=(.*))?$/s;
const TYPE_OPTION = /^--(?:no-)?(?:experimental-)?(?:strip|transform)-types$/;

export const isTypeScriptLoader = (specifier: string): boolean => LOADER.test(specifier.replaceAll('\\', '/'));

/** The options that load a module ahead of the program. */
export function listModuleOptions(options: readonly string[]): [flag: string, specifier: string][] {
  return options.flatMap((option, index): [string, string][] => {
    const [, flag, specifier = options[index + 1]] = MODULE_OPTION.exec(option) ?? [];
    return flag && specifier ? [[flag, specifier.replace(/^"|"$/g, '')]] : [];
  });
}

/** Those of this process's options by which it runs TypeScript, for a Node that starts in `cwd`. */
export function inheritTypeScriptOptions(cwd: string): string[] {
  const loaders = listModuleOptions(process.execArgv).filter(([, specifier]) => isTypeScriptLoader(specifier));
  const findHere = (flag: string, specifier: string): string | undefined => {
    const path = Module.createRequire(join(process.cwd(), 'index.js')).resolve(specifier);
    return /^-(?:r|-require)$/.test(flag) ? path : pathToFileURL(path).href;
  };
  return [
    ...process.execArgv.filter((option) => TYPE_OPTION.test(option)),
    ...loaders.flatMap(([flag, name]) => [
      flag,
      (cwd !== process.cwd() && attempt(() => findHere(flag, name))) || name,
    ]),
  ];
}

const startOptions = (): string[] => [...(process.env.NODE_OPTIONS?.match(/\S+/g) ?? []), ...process.execArgv];
const optionsAtStart = listModuleOptions(startOptions());

/** Whether this Node was started with one. */
export const HAS_TYPESCRIPT_LOADER = optionsAtStart.some(([, specifier]) => isTypeScriptLoader(specifier));
export const HAS_OTHER_LOADER_OPTION = optionsAtStart.some(
  ([flag, specifier]) => flag.endsWith('loader') && !isTypeScriptLoader(specifier),
);

/** Such a loader's hook for `require` would make CommonJS of it. */
export function isEsModule(path: string): boolean {
  if (!/\.[jt]sx?$/.test(path)) return /\.m[jt]s$/.test(path);
  for (let folder = dirname(path); ; folder = dirname(folder)) {
    const manifest = attempt(() => readFileSync(join(folder, 'package.json'), 'utf8'));
    if (manifest !== undefined) return attempt(() => JSON.parse(manifest.trim()).type) === 'module';
    if (folder === dirname(folder)) return false;
  }
}

/** A loader keeps esbuild's thread and process for its next file, and starts them again if they are gone. */
export function stopCompilers(): void {
  const loaded = Object.entries<Internal>((Module as Internal)._cache);
  if (!HAS_TYPESCRIPT_LOADER && !loaded.some(([path]) => isTypeScriptLoader(path))) return;
  for (const [path, { exports }] of loaded) if (path.endsWith('/node_modules/esbuild/lib/main.js')) exports.stop?.();
}
