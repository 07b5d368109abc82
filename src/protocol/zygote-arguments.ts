// The arguments of a request, as clients from Android 5.1 to 15 send them.
import { decodeExtension, EXTENSION_OPTION, type Extension } from './extension';
import { decodeInt64, parseInt32, parseInt64, splitList } from './numbers';

export const DEBUG_ENABLE_JDWP = 1 << 0;
export const DEBUG_ENABLE_CHECKJNI = 1 << 1;
export const DEBUG_ENABLE_PTRACE = 1 << 25;

export type Rlimit = [resource: number, soft: number, hard: number];

/** The options of a fork request. Those with no meaning off Android are here for the child to read. */
export interface ForkOptions {
  uid?: number;
  gid?: number;
  groups?: number[];
  rlimits: Rlimit[];
  niceName?: string;
  runtimeFlags: number;
  targetSdkVersion?: number;
  seInfo?: string;
  instructionSet?: string;
  appDataDir?: string;
  packageName?: string;
  mountExternal?: string;
  isTopApp?: boolean;
  disabledCompatChanges?: bigint[];
  enabledCompatChanges?: bigint[];
  pkgDataInfoList?: string[];
  allowlistedDataInfoList?: string[];
  bindMountStorageDirs?: boolean;
  bindMountDataDirs?: boolean;
  bindMountSyspropOverrides?: boolean;
  classPath?: string;
}

export interface ZygoteArguments extends ForkOptions {
  runtimeArgs?: boolean;
  runtimeInit?: boolean;
  capabilities?: [permitted: bigint, effective: bigint];
  invokeWith?: string;
  startChildZygote?: boolean;
  bootCompleted?: boolean;
  abiListQuery?: boolean;
  pidQuery?: boolean;
  usapPoolEnabled?: boolean;
  preloadDefault?: boolean;
  preloadPackage?: string;
  preloadApp?: string;
  apiDenylistExemptions?: string[];
  hiddenApiLogSamplingRate?: number;
  hiddenApiStatslogSamplingRate?: number;
  extension?: Extension;
  signal?: number;
  /** The class or script, then the arguments of its main. */
  remainingArgs: string[];
}

type Fields = Partial<ZygoteArguments>;
/** Reads one option. `value` is the text after `=`; `rest` holds the arguments that follow, to take from. */
type Option = (value: string, parsed: ZygoteArguments, rest: string[]) => Fields;

const DUPLICATE = 'Duplicate arg specified';
const MOUNT_MODES = 'default read write legacy installer full pass-through android-writable multiuser multiuser-all';
/** Before Android 9 each runtime flag was an argument. The index is its bit. */
const DEBUG_ARGUMENTS = [
  '--enable-jdwp',
  '--enable-checkjni',
  '--enable-assert',
  '--enable-safemode',
  '--enable-jni-logging',
  '--generate-debug-info',
  '--always-jit',
  '--native-debuggable',
  '--java-debuggable',
];

function refuse(message: string): never {
  throw new TypeError(message);
}

const notNumber = (text: string): never => refuse(`For input string: ${JSON.stringify(text.slice(0, 80))}`);
const int = (text: string): number => parseInt32(text) ?? notNumber(text);
const long = (text: string): bigint => parseInt64(text) ?? notNumber(text);
const take = (rest: string[], option: string): string => rest.shift() ?? refuse(`${option} requires argument`);

function once(read: Option, message = DUPLICATE): Option {
  return (value, parsed, rest) => {
    const fields = read(value, parsed, rest);
    return Object.keys(fields).some((name) => name in parsed) ? refuse(message) : fields;
  };
}

function samplingRate(value: string, kind: string): number | undefined {
  const rate = parseInt32(value) ?? refuse(`Invalid ${kind} sampling rate: ${value}`);
  return rate === -1 ? undefined : rate;
}

function capabilities(value: string): Fields {
  const comma = value.indexOf(',');
  const [permitted, effective] = comma < 0 ? [value, value] : [value.slice(0, comma), value.slice(comma + 1)];
  return {
    capabilities: [decodeInt64(permitted) ?? notNumber(permitted), decodeInt64(effective) ?? notNumber(effective)],
  };
}

function rlimit(value: string, parsed: ZygoteArguments): Fields {
  const parts = splitList(value);
  if (parts.length !== 3) refuse('--rlimit= should have 3 comma-delimited ints');
  return { rlimits: [...parsed.rlimits, parts.map(int) as Rlimit] };
}

function preloadPackage(_value: string, _parsed: ZygoteArguments, rest: string[]): Fields {
  // The path is followed by a library path, a library name (not in 8.1) and a cache key.
  if (rest.length < 3) refuse('--preload-package requires a path, a library path and a cache key');
  return { preloadPackage: rest.splice(0, 4)[0] };
}

const runtimeFlag =
  (bit: number): Option =>
  (_, parsed) => ({ runtimeFlags: parsed.runtimeFlags | (1 << bit) });
const exemptions: Option = (_value, _parsed, rest) => ({ apiDenylistExemptions: rest.splice(0) });
const allowlist: Option = (value) => ({ allowlistedDataInfoList: splitList(value) });

const OPTIONS = new Map<string, Option>([
  ['--runtime-args', () => ({ runtimeArgs: true })],
  ['--runtime-init', () => ({ runtimeInit: true })],
  ['-classpath', once((_value, _parsed, rest) => ({ classPath: take(rest, '-classpath') }))],
  ['--setuid=', once((value) => ({ uid: int(value) }))],
  ['--setgid=', once((value) => ({ gid: int(value) }))],
  ['--setgroups=', once((value) => ({ groups: splitList(value).map(int) }))],
  [
    '--target-sdk-version=',
    once((value) => ({ targetSdkVersion: int(value) }), 'Duplicate target-sdk-version specified'),
  ],
  ['--runtime-flags=', (value) => ({ runtimeFlags: int(value) })],
  ['--enable-debugger', runtimeFlag(0)],
  ...DEBUG_ARGUMENTS.map((name, bit): [string, Option] => [name, runtimeFlag(bit)]),
  ['--seinfo=', once((seInfo) => ({ seInfo }))],
  ['--nice-name=', once((niceName) => ({ niceName }))],
  ['--capabilities=', once(capabilities)],
  ['--rlimit=', rlimit],
  ['--invoke-with', once((_value, _parsed, rest) => ({ invokeWith: take(rest, '--invoke-with') }))],
  ['--instruction-set=', (instructionSet) => ({ instructionSet })],
  ['--app-data-dir=', (appDataDir) => ({ appDataDir })],
  ['--package-name=', once((packageName) => ({ packageName }))],
  ['--start-child-zygote', () => ({ startChildZygote: true })],
  ...MOUNT_MODES.split(' ').map((mode): [string, Option] => [
    `--mount-external-${mode}`,
    () => ({ mountExternal: mode }),
  ]),
  ['--is-top-app', () => ({ isTopApp: true })],
  ['--disabled-compat-changes=', once((value) => ({ disabledCompatChanges: splitList(value).map(long) }))],
  ['--enabled-compat-changes=', once((value) => ({ enabledCompatChanges: splitList(value).map(long) }))],
  ['--pkg-data-info-map=', (value) => ({ pkgDataInfoList: splitList(value) })],
  ['--allowlisted-data-info-map=', allowlist],
  ['--whitelisted-data-info-map=', allowlist],
  ['--bind-mount-storage-dirs', () => ({ bindMountStorageDirs: true })],
  ['--bind-mount-data-dirs', () => ({ bindMountDataDirs: true })],
  ['--bind-mount-sysprop-overrides', () => ({ bindMountSyspropOverrides: true })],
  ['--boot-completed', () => ({ bootCompleted: true })],
  ['--query-abi-list', () => ({ abiListQuery: true })],
  ['--get-pid', () => ({ pidQuery: true })],
  ['--usap-pool-enabled=', (value) => ({ usapPoolEnabled: value.toLowerCase() === 'true' })],
  ['--preload-default', () => ({ preloadDefault: true })],
  ['--preload-package', preloadPackage],
  ['--preload-app', (_value, _parsed, rest) => ({ preloadApp: take(rest, '--preload-app') })],
  ['--set-api-blacklist-exemptions', exemptions],
  ['--set-api-denylist-exemptions', exemptions],
  ['--hidden-api-log-sampling-rate=', (value) => ({ hiddenApiLogSamplingRate: samplingRate(value, 'log') })],
  [
    '--hidden-api-statslog-sampling-rate=',
    (value) => ({ hiddenApiStatslogSamplingRate: samplingRate(value, 'statslog') }),
  ],
  [EXTENSION_OPTION, once((value) => ({ extension: decodeExtension(value) }))],
  ['--signal=', (value) => ({ signal: int(value) })],
]);

/** The commands that are not forks, in the order in which one wins over another. */
const COMMANDS = [
  'bootCompleted',
  'abiListQuery',
  'pidQuery',
  'usapPoolEnabled',
  'preloadDefault',
  'preloadPackage',
  'preloadApp',
  'apiDenylistExemptions',
  'hiddenApiLogSamplingRate',
  'hiddenApiStatslogSamplingRate',
  'signal',
] as const;

export type Command = (typeof COMMANDS)[number] | 'fork';

export function commandOf(parsed: ZygoteArguments): Command {
  return COMMANDS.find((name) => parsed[name] !== undefined) ?? 'fork';
}

export function parseZygoteArguments(args: readonly string[]): ZygoteArguments {
  const rest = [...args];
  const parsed: ZygoteArguments = { rlimits: [], runtimeFlags: 0, remainingArgs: rest };
  for (let argument = rest.shift(); argument !== undefined && argument !== '--'; argument = rest.shift()) {
    const valueAt = argument.indexOf('=') + 1 || argument.length;
    const option = OPTIONS.get(argument.startsWith('--is-top-app') ? '--is-top-app' : argument.slice(0, valueAt));
    if (!option) {
      rest.unshift(argument);
      break;
    }
    Object.assign(parsed, option(argument.slice(valueAt), parsed, rest));
  }
  checkRemaining(parsed);
  if (parsed.extension?.args) parsed.remainingArgs = rest.concat(parsed.extension.args);
  return parsed;
}

function checkRemaining(parsed: ZygoteArguments): void {
  const [first] = parsed.remainingArgs;
  const command = commandOf(parsed);
  if (first !== undefined) {
    if (command === 'bootCompleted') refuse('Unexpected arguments after --boot-completed');
    if (command === 'abiListQuery' || command === 'pidQuery') refuse('Unexpected arguments after --query-abi-list.');
    if (parsed.preloadPackage !== undefined) refuse('Unexpected arguments after --preload-package.');
    if (parsed.preloadApp !== undefined) refuse('Unexpected arguments after --preload-app.');
  }
  const hasClassPath = parsed.classPath !== undefined;
  if (parsed.runtimeInit && hasClassPath) refuse('--runtime-init and -classpath are incompatible');
  // Only Android 5.1 has the last two, and it has no marker.
  if (command === 'fork' && !parsed.runtimeArgs && !parsed.runtimeInit && !hasClassPath) {
    refuse(first === undefined ? 'Missing --runtime-args' : `Unexpected argument : ${first}`);
  }
  if (parsed.startChildZygote && !parsed.remainingArgs.some((word) => word.startsWith('--zygote-socket='))) {
    refuse('--start-child-zygote specified without --zygote-socket=');
  }
}
