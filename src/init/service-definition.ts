// A `service` section of an rc file.
import { COMMANDS, checkKeyword, OPTIONS } from './keywords';
import { isLegalPropertyName } from './properties';

export interface Command {
  words: string[];
  /** File and line. */
  origin: string;
}

export interface SocketDefinition {
  name: string;
  type: 'stream' | 'dgram' | 'seqpacket';
  listens: boolean;
  mode: number;
  owners: string[];
}

export interface ServiceDefinition {
  name: string;
  origin: string;
  program: string;
  args: string[];
  classes: string[];
  user?: string;
  groups: string[];
  sockets: SocketDefinition[];
  onRestart: Command[];
  environment: [name: string, value: string][];
  pidFiles: string[];
  restartPeriodSeconds: number;
  timeoutSeconds?: number;
  priority?: number;
  /** In minutes, or `off`, before expansion. */
  criticalWindow?: string;
  isOneshot?: boolean;
  isDisabled?: boolean;
  overrides?: boolean;
}

const RESTART_PERIOD_S = 5;
const MAX_SECONDS = 2_000_000;
const MAX_SOCKETS = 1024;
const SOCKET_TYPES = ['stream', 'dgram', 'seqpacket'];

function integer(what: string, text: string | undefined, min: number, max: number): number {
  if (/^[+-]?\d+$/.test(text ?? '') && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new Error(`${what} must be an integer from ${min} to ${max}, but is '${text}'`);
}

export function parseFileMode(text: string | undefined): number {
  if (/^0*[0-7]{1,4}$/.test(text ?? '')) return Number.parseInt(text as string, 8);
  throw new Error(`'${text}' is not an octal mode`);
}

function parseSocket([name = '', kind = '', mode, ...owners]: string[], service: ServiceDefinition): SocketDefinition {
  const [type = '', ...extras] = kind.split('+');
  if (!SOCKET_TYPES.includes(type))
    throw new Error(`socket type must be 'dgram', 'stream' or 'seqpacket', got '${type}' instead`);
  if (service.sockets.length === MAX_SOCKETS) throw new Error(`a service may have ${MAX_SOCKETS} sockets`);
  if (service.sockets.some((socket) => socket.name === name)) throw new Error(`duplicate socket descriptor '${name}'`);
  return {
    name,
    type: type as SocketDefinition['type'],
    listens: extras.includes('listen'),
    mode: parseFileMode(mode),
    owners: owners.slice(0, 2),
  };
}

function parseCritical(args: readonly string[]): string {
  const unknown = args.find((word) => !/^(?:window|target)=/.test(word));
  if (unknown !== undefined) throw new Error(`critical: Argument '${unknown}' is not supported`);
  return args.find((word) => word.startsWith('window='))?.slice('window='.length) ?? '4';
}

type Reader = (args: string[], service: ServiceDefinition, origin: string) => Partial<ServiceDefinition>;

/** In place: a copy for each line would take time in the square of their number. */
function append<T>(list: T[], item: T): Partial<ServiceDefinition> {
  list.push(item);
  return {};
}

const READERS: Record<string, Reader> = {
  class: (classes) => ({ classes }),
  user: ([user]) => ({ user }),
  group: (groups) => ({ groups }),
  socket: (args, service) => append(service.sockets, parseSocket(args, service)),
  setenv: ([name = '', value = ''], { environment }) => append(environment, [name, value]),
  writepid: (pidFiles) => ({ pidFiles }),
  oneshot: () => ({ isOneshot: true }),
  disabled: () => ({ isDisabled: true }),
  override: () => ({ overrides: true }),
  critical: (args) => ({ criticalWindow: parseCritical(args) }),
  priority: ([value]) => ({ priority: integer('priority', value, -20, 19) }),
  restart_period: ([value]) => ({
    restartPeriodSeconds: integer('restart_period', value, RESTART_PERIOD_S, MAX_SECONDS),
  }),
  timeout_period: ([value]) => ({ timeoutSeconds: integer('timeout_period', value, 1, MAX_SECONDS) }),
  onrestart(words, { onRestart }, origin) {
    checkKeyword(COMMANDS, words);
    return append(onRestart, { words, origin });
  },
};

export function defineService([name, program, ...args]: readonly string[], origin: string): ServiceDefinition {
  if (name === undefined || program === undefined) throw new Error('services must have a name and a program');
  if (!isLegalPropertyName(`init.svc.${name}`) || name.length > 91) throw new Error(`invalid service name '${name}'`);
  const lists = { groups: [], sockets: [], onRestart: [], environment: [], pidFiles: [] };
  return { name, origin, program, args, classes: ['default'], ...lists, restartPeriodSeconds: RESTART_PERIOD_S };
}

/** Returns false for an option that has no meaning here. */
export function applyOption(service: ServiceDefinition, { words, origin }: Command): boolean {
  checkKeyword(OPTIONS, words);
  const read = READERS[words[0] as string];
  Object.assign(service, read?.(words.slice(1), service, origin));
  return read !== undefined;
}
