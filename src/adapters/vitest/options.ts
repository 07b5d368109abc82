// The options of `zygotePool`.
import { checkPath } from '../../client/job';
import { checkList, checkOptions, describe, UsageError } from '../../runtime/usage';

export interface ZygotePoolOptions {
  /** Packages or files that run once, in a process that looks as a test file's does. Each file is forked from there. */
  preload?: readonly (string | URL)[] | undefined;
  /** A module that runs after the preload. Its default export is awaited, and is given `{ environment }`. */
  warmup?: string | URL | undefined;
  /** Prints which dependencies are worth listing in `preload`, when Vitest closes. */
  suggest?: boolean | undefined;
}

export interface PoolSettings {
  preload: readonly string[];
  warmup: string | undefined;
  suggest: boolean;
}

export const runsAhead = ({ preload, warmup }: PoolSettings): boolean => preload.length > 0 || warmup !== undefined;

export function checkPoolOptions(options: ZygotePoolOptions): PoolSettings {
  checkOptions('zygotePool', options, ['preload', 'warmup', 'suggest']);
  const { preload = [], warmup, suggest = false } = options;
  if (typeof suggest !== 'boolean') throw new UsageError(`suggest must be true or false, but is ${describe(suggest)}`);
  return {
    preload: checkList('preload', preload).map((item, index) => checkPath(`preload[${index}]`, item)),
    warmup: warmup === undefined ? undefined : checkPath('warmup', warmup),
    suggest,
  };
}
