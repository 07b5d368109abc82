// Each option of `startZygote`, described once. No Node imports: what needs the host comes through `Host`.
import { LOG_LEVELS } from './log';
import { checkPool, completePool, type PoolOptions } from './pool-limits';
import { checkChoice, checkInteger, checkListOf, checkTextList, numberIn } from './usage';

export interface Host {
  backends: readonly string[];
  cores: number;
  checkPath(name: string, value: unknown): string;
  /** A browser takes null, too, for a choice that is left open. */
  isUnset(value: unknown): boolean;
}

export interface NodeHost extends Host {
  checkFolder(name: string, value: unknown): string;
  checkExecArgv(words: string[]): string[];
}

export interface Option {
  /** From what the caller gave, which may be nothing, to the setting. */
  check?(name: string, given: unknown, host: Host): unknown;
  /** Instead of `check`, for an option that a browser refuses. */
  checkInNode?(name: string, given: unknown, host: NodeHost): unknown;
  /** How it reaches app_process: as `flag:text`. */
  flag?: string;
  /** From that text to the setting, given what earlier flags made of it. `name` is the spelling that was used. */
  read?(name: string, text: string, earlier?: unknown): unknown;
  /** The way back, where that is not the value itself. A list repeats the flag. */
  write?(value: unknown): string | string[];
  /** Whether a child that starts over under `--invoke-with` gets it too. */
  isInherited?: boolean;
  /** Its name in `zygote serve`. */
  serve?: string;
  /** For one that is on or off: the text that stands for on. */
  on?: string;
}

const DELIMITER = globalThis.process?.platform === 'win32' ? ';' : ':';

export const splitClassPath = (text: string): string[] => text.split(DELIMITER).filter((entry) => entry !== '');
export const readText = (_name: string, text: string): string => text;

export const OPTIONS = {
  preload: {
    check: (name, given = [], { checkPath }) =>
      typeof given === 'string' || given instanceof URL ? checkPath(name, given) : checkListOf(name, given, checkPath),
    flag: '-Xpreload',
    read: (_name, text, earlier: string[] = []) => [...earlier, text],
    isInherited: true,
  },
  lazyPreload: { check: (_name, given) => Boolean(given) },
  warmup: {
    check: (name, given, host) => (given === undefined ? undefined : host.checkPath(name, given)),
    flag: '-Xwarmup',
    read: readText,
    isInherited: true,
    serve: 'warmup',
  },
  classPath: {
    checkInNode: (name, given = [], host) =>
      typeof given === 'string' ? splitClassPath(given) : checkListOf(name, given, host.checkPath),
    flag: '-cp',
    read: (_name, text) => splitClassPath(text),
    write: (entries: string[]) => entries.join(DELIMITER),
    isInherited: true,
    serve: 'classpath',
  },
  pool: {
    check: (_name, given) => checkPool(given as PoolOptions),
    flag: '-Xusap-pool',
    read(_name, text): PoolOptions {
      const [max, min, refillThreshold] = text.split(',').map((part) => (part === '' ? undefined : numberIn(part)));
      return completePool({ max, min, refillThreshold } as PoolOptions);
    },
    write(pool: PoolOptions) {
      const { max, min, refillThreshold } = completePool(pool);
      return `${max},${min},${refillThreshold}`;
    },
  },
  backend: {
    check: (name, given, host) => (host.isUnset(given) ? undefined : checkChoice(name, given, host.backends)),
  },
  concurrency: {
    check: (name, given, { cores }: Pick<Host, 'cores'>) =>
      given === Number.POSITIVE_INFINITY ? given : checkInteger(name, given ?? Math.max(4, cores), 1, 1_000_000),
  },
  maxQueue: {
    check: (name, given = Number.POSITIVE_INFINITY) =>
      given === Number.POSITIVE_INFINITY ? given : checkInteger(name, given, 0, 2 ** 31 - 1),
  },
  cwd: { checkInNode: (name, given = '.', host) => host.checkFolder(name, given) },
  env: { checkInNode: (_name, given) => given as Record<string, string | undefined> | undefined },
  execArgv: { checkInNode: (name, given, host) => host.checkExecArgv(checkTextList(name, given ?? [])) },
  log: {
    check: (name, given, host) => (host.isUnset(given) ? 'warn' : checkChoice(name, given, LOG_LEVELS)),
    flag: '-Xlog',
    read: (name, text) => checkChoice(name, text, LOG_LEVELS),
    isInherited: true,
    serve: 'log',
  },
  checkJni: {
    check: (_name, given) => Boolean(given),
    flag: '-Xcheck',
    on: 'jni',
    read: (name, text) => checkChoice(name, text, ['jni']) === 'jni',
    isInherited: true,
    serve: 'check-jni',
  },
} satisfies Record<string, Option>;

/** What the functions in one column of a table return, by the name of each row that has one. */
export type Results<Table, Column extends string> = {
  [Name in keyof Table as Column extends keyof Table[Name] ? Name : never]: Table[Name] extends {
    [_ in Column]: (...args: never) => infer Result;
  }
    ? Result
    : never;
};

export function checkColumn<Column extends 'check' | 'checkInNode'>(
  column: Column,
  given: object,
  host: Column extends 'check' ? Host : NodeHost,
): Results<typeof OPTIONS, Column> {
  const settings: Record<string, unknown> = {};
  for (const [name, { [column]: check }] of Object.entries<Option>(OPTIONS))
    if (check) settings[name] = check(name, (given as typeof settings)[name], host as NodeHost);
  return settings as Results<typeof OPTIONS, Column>;
}
