// The options that app_process hands to the virtual machine. They are the whole configuration of a zygote.
import { availableParallelism } from 'node:os';
import { delimiter, join } from 'node:path';
import { addressSpaceFlags } from '../linux/resource-limits';
import { LOG_LEVELS, type LogLevel } from './log';
import { completePool, type PoolOptions } from './pool-limits';
import { checkChoice, checkInteger, describe, numberIn, parseMode, UsageError } from './usage';

export const MAX_DRAIN_SECONDS = 86_400;

export interface VmOptions {
  classPath: string[];
  preload: string[];
  preloadedClasses?: string;
  warmup?: string;
  socketDir?: string;
  socketMode?: number;
  pool?: PoolOptions;
  log?: LogLevel;
  checkJni?: boolean;
  /** The root of the system that init has started this runtime in. */
  root?: string;
  /** Whether system_server and apps get Android's ids. */
  androidIds?: boolean;
  /** The pid of the program that embeds this zygote, which learns on descriptor 3 how the start went. */
  embedder?: number;
  /** Makes the zygote a service, whose jobs get this long to finish after SIGTERM. */
  drainSeconds?: number;
}

const READERS = new Map<string, (value: string, options: VmOptions) => Partial<VmOptions>>([
  ['-Xpreload', (value, options) => ({ preload: [...options.preload, value] })],
  ['-Xpreloaded-classes', (preloadedClasses) => ({ preloadedClasses })],
  ['-Xwarmup', (warmup) => ({ warmup })],
  ['-Xsocket-dir', (socketDir) => ({ socketDir })],
  ['-Xsocket-mode', (value) => ({ socketMode: parseMode('-Xsocket-mode', value) })],
  ['-Xlog', (value) => ({ log: checkChoice('-Xlog', value, LOG_LEVELS) })],
  ['-Xcheck', (value) => ({ checkJni: checkChoice('-Xcheck', value, ['jni']) === 'jni' })],
  ['-Xembedder', (value) => ({ embedder: checkInteger('-Xembedder', numberIn(value), 1, 2 ** 22) })],
  ['-Xdrain', (value) => ({ drainSeconds: checkInteger('-Xdrain', numberIn(value), 0, MAX_DRAIN_SECONDS) })],
  ['-Xroot', (root) => ({ root })],
  ['-Xandroid-ids', () => ({ androidIds: true })],
  ['-Xzygote', () => ({})],
  [
    '-Xusap-pool',
    (value) => {
      const [max, min, refillThreshold] = value
        .split(',')
        .map((part) => (part === '' ? undefined : numberIn(part))) as number[];
      return { pool: completePool({ max, min, refillThreshold }) };
    },
  ],
]);

export function splitClassPath(text: string): string[] {
  return text.split(delimiter).filter((entry) => entry !== '');
}

/** Takes the leading options off `words`. */
export function takeVmOptions(words: string[]): VmOptions {
  const options: VmOptions = { classPath: splitClassPath(process.env.CLASSPATH ?? ''), preload: [] };
  while (words[0]?.startsWith('-')) {
    const word = words.shift() as string;
    if (word === '--') break;
    const [name = ''] = word.split(':', 1);
    const read = READERS.get(name);
    if (read) Object.assign(options, read(word.slice(name.length + 1), options));
    else if (word === '-cp' || word === '-classpath') options.classPath = splitClassPath(words.shift() ?? '');
    else if (word.startsWith('-Djava.class.path=')) options.classPath = splitClassPath(word.replace(/^.*?=/, ''));
    else throw new UsageError(`JNI_CreateJavaVM failed: unrecognized option ${describe(word)}`);
  }
  return options;
}

export function formatVmOptions(options: VmOptions): string[] {
  const pool = options.pool && completePool(options.pool);
  const values = {
    '-Xpreloaded-classes': options.preloadedClasses,
    '-Xwarmup': options.warmup,
    '-Xsocket-dir': options.socketDir,
    '-Xsocket-mode': options.socketMode?.toString(8).padStart(3, '0'),
    '-Xusap-pool': pool && `${pool.max},${pool.min},${pool.refillThreshold}`,
    '-Xlog': options.log,
    '-Xcheck': options.checkJni ? 'jni' : undefined,
    '-Xembedder': options.embedder,
    '-Xdrain': options.drainSeconds,
  };
  return [
    ...['-cp', options.classPath.join(delimiter)],
    ...Object.entries(values).flatMap(([name, value]) => (value === undefined ? [] : [`${name}:${value}`])),
    ...options.preload.map((entry) => `-Xpreload:${entry}`),
  ];
}

export const NODE_FLAGS = [
  // Its timer would set off a full collection in every child.
  '--no-memory-reducer',
  // With less, many a short job would meet a scavenge, which copies pages all over the heap.
  '--min-semi-space-size=4',
  // Each child starts these threads anew.
  `--v8-pool-size=${Math.max(1, Math.min(4, availableParallelism() - 1))}`,
];

/** The command that runs app_process. Every bundle lies in the same folder. */
export function appProcessCommand(args: readonly string[], execArgv: readonly string[] = []): string[] {
  return [
    process.execPath,
    ...NODE_FLAGS,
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
