// The options that app_process hands to the virtual machine. They are the whole configuration of a zygote.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { addressSpaceFlags } from '../linux/resource-limits';
import { isTypeScriptLoader, listModuleOptions } from '../node/typescript-loaders';
import { listNodeOptions } from './node-options';
import { OPTIONS, type Option, type Results, readText, splitClassPath } from './options';
import { checkInteger, describe, numberIn, parseMode, UsageError } from './usage';

export { splitClassPath };

/** What app_process takes besides the options of `startZygote`. */
const OWN_OPTIONS = {
  /** What `preload` becomes when it names a list. */
  preloadedClasses: { flag: '-Xpreloaded-classes', read: readText, isInherited: true, serve: 'preload' },
  socketDir: { flag: '-Xsocket-dir', read: readText, serve: 'socket-dir' },
  socketMode: {
    flag: '-Xsocket-mode',
    read: parseMode,
    write: (mode: number) => mode.toString(8).padStart(3, '0'),
    serve: 'socket-mode',
  },
  /** The root of the system that init has started this runtime in. */
  root: { flag: '-Xroot', read: readText, isInherited: true },
  /** Whether system_server and apps get Android's ids. */
  androidIds: { flag: '-Xandroid-ids', on: '', read: (): boolean => true },
  /** The pid of the program that embeds this zygote, which learns on descriptor 3 how the start went. */
  embedder: { flag: '-Xembedder', read: (name, text) => checkInteger(name, numberIn(text), 1, 2 ** 22) },
  /** Makes the zygote a daemon, whose jobs get this long to finish after SIGTERM. */
  drainSeconds: {
    flag: '-Xdrain',
    read: (name, text) => checkInteger(name, numberIn(text), 0, 86_400),
    serve: 'drain-timeout',
  },
} satisfies Record<string, Option>;

type Values = Results<typeof OPTIONS & typeof OWN_OPTIONS, 'read'>;
export type VmOptions = Partial<Values> & Pick<Values, 'classPath' | 'preload'>;

export function listVmOptions(): [keyof VmOptions, Option][] {
  const all = Object.entries<Option>({ ...OPTIONS, ...OWN_OPTIONS });
  return all.filter(([, { flag }]) => flag !== undefined) as [keyof VmOptions, Option][];
}

/** Takes the leading options off `words`. */
export function takeVmOptions(words: string[]): VmOptions {
  const options: VmOptions = { classPath: splitClassPath(process.env.CLASSPATH ?? ''), preload: [] };
  const known = listVmOptions();
  while (words[0]?.startsWith('-')) {
    const word = words.shift() as string;
    if (word === '--') break;
    const [flag = ''] = word.split(':', 1);
    const [name, option] = known.find(([, option]) => option.flag === flag && flag.startsWith('-X')) ?? [];
    if (name) Object.assign(options, { [name]: option?.read?.(flag, word.slice(flag.length + 1), options[name]) });
    else if (word === '-cp' || word === '-classpath') options.classPath = splitClassPath(words.shift() ?? '');
    else if (word.startsWith('-Djava.class.path=')) options.classPath = splitClassPath(word.replace(/^.*?=/, ''));
    else if (flag !== '-Xzygote')
      throw new UsageError(`JNI_CreateJavaVM failed: unrecognized option ${describe(word)}`);
  }
  return options;
}

export function formatVmOptions(options: VmOptions, isWanted = (_: Option): boolean | undefined => true): string[] {
  return listVmOptions().flatMap(([name, option]) => {
    const value = options[name];
    if (value === undefined || value === false || !isWanted(option)) return [];
    const texts = [option.on ?? option.write?.(value) ?? value].flat();
    // As in Java, the class path is a word of its own.
    return texts.flatMap((text) => (option.flag === '-cp' ? ['-cp', `${text}`] : `${option.flag}:${text}`));
  });
}

export const NODE_FLAGS = [
  // Its timer would set off a full collection in every child.
  '--no-memory-reducer',
  // With less, many a short job would meet a scavenge, which copies pages all over the heap.
  '--min-semi-space-size=4',
  // Each child starts these threads anew.
  `--v8-pool-size=${Math.max(1, Math.min(4, availableParallelism() - 1))}`,
];

const recorderFlag = (): string => `--require=${join(__dirname, 'record-hooks.js')}`;

export const isOwnFlag = (flag: string): boolean => NODE_FLAGS.includes(flag) || flag === recorderFlag();

/** The command that runs app_process. Every bundle lies in the same folder. */
export function appProcessCommand(
  args: readonly string[],
  execArgv: readonly string[] = [],
  env = process.env,
): string[] {
  const hasLoader = listModuleOptions(listNodeOptions({ execArgv, env })).some(([, name]) => isTypeScriptLoader(name));
  return [
    process.execPath,
    ...NODE_FLAGS,
    ...(hasLoader ? [recorderFlag()] : []),
    ...addressSpaceFlags(),
    ...execArgv,
    join(__dirname, 'app_process.js'),
    ...args,
  ];
}

export const SELF_TEST = 'zygote.SelfTest';

/** For the self-test, and for a zygote's boot up to the preload. Either takes well under a second. */
export const START_LIMIT_MS = 30_000;

/** A built-in class whose main does nothing: the job for measuring the zygote alone. */
export const EMPTY_CLASS = 'zygote.Empty';
