import { resolve } from 'node:path';
import { checkPath } from '../client/job';
import { checkInteger, checkListOf, checkOptions, checkTextList, UsageError } from '../runtime/usage';
import { splitClassPath } from '../runtime/vm-options';

export interface ProfileOptions {
  /** The entries, or the path of a `preloaded-classes` file. With `root`, the default is the ROM's list. */
  preload?: readonly (string | URL)[] | string | URL | undefined;
  /** Folders, DEX files, JARs and APKs. With `root`, they follow the ROM's boot class path. */
  classPath?: readonly (string | URL)[] | string | undefined;
  /** An unpacked ROM. */
  root?: string | URL | undefined;
  /** A list of classes that must not be preloaded. Default: the one that lies beside the list. */
  denylist?: string | URL | undefined;
  /** The project folder, from which all these are resolved. Default: the current one. */
  cwd?: string | URL | undefined;
  /** How many fresh processes time the JS entries. Default: 5. */
  runs?: number | undefined;
  /** Whether to measure zygotes with and without the JS entries. Default: true. */
  trade?: boolean | undefined;
  /** A script or package bin and its arguments. It is run once, to see what it loads. */
  workload?: readonly string[] | undefined;
  onProgress?: ((text: string) => void) | undefined;
}

const NAMES = 'preload classPath root denylist cwd runs trade workload onProgress'.split(' ');
const MAX_RUNS = 1000;

export type ProfileSettings = ReturnType<typeof checkProfileOptions>;

const optionalPath = (name: string, value: unknown): string | undefined =>
  value === undefined ? undefined : checkPath(name, value);

export function checkProfileOptions(options: ProfileOptions) {
  checkOptions('profile', options, NAMES);
  const { preload, classPath = [], root, workload, onProgress } = options;
  if ((preload ?? root ?? workload) === undefined)
    throw new UsageError('profile needs a list, entries, a ROM or a workload');
  if (workload?.length === 0) throw new UsageError('the workload needs a command');
  return {
    preload: Array.isArray(preload) ? checkListOf('preload', preload, checkPath) : optionalPath('preload', preload),
    classPath:
      typeof classPath === 'string' ? splitClassPath(classPath) : checkListOf('classPath', classPath, checkPath),
    root: optionalPath('root', root),
    denylist: optionalPath('denylist', options.denylist),
    cwd: resolve(optionalPath('cwd', options.cwd) ?? '.'),
    runs: checkInteger('runs', options.runs ?? 5, 1, MAX_RUNS),
    trade: options.trade ?? true,
    workload: workload && checkTextList('workload', workload),
    onProgress,
  };
}
