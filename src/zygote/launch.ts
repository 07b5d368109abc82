// A fork request that has passed every check, with the descriptors that the child will keep.
import type { Identity } from '../linux/credentials';
import { close, openDevNull, pipe } from '../linux/descriptors';
import type { ZygoteArguments } from '../protocol/zygote-arguments';
import { applySecurityPolicy, grantedRange, isTrusted, type Peer, type UidRange } from './policy';
import type { Request } from './zygote-connection';

export interface Launch {
  request: ZygoteArguments;
  identity: Identity;
  /** The ids that it may go on to give out. */
  range?: UidRange | undefined;
  peerPid: number;
  /** Whether the peer may have whatever the zygote has. */
  isTrusted: boolean;
  /** Stdin, stdout and stderr, then the channel or the inherited descriptors, if the request has any. */
  fds: number[];
  /** For a client that passed no stdio: the ends from which the zygote copies stdout and stderr to its log. */
  logFds: number[];
}

/** Such a child leads a process group unless it can join its client's. That client hears of its stops and its exit at once. */
export const hasJobControl = ({ request }: Launch): boolean => request.extension?.run !== undefined;

const STDIO = 3;

function checkDescriptors(
  { extension, invokeWith, startChildZygote }: ZygoteArguments,
  { fds, truncated }: Request,
): void {
  if (truncated) {
    const message = "the request's descriptors did not all arrive: it has too many, or the zygote has no room left";
    throw Object.assign(new Error(message), { code: 'EMFILE' });
  }
  const further = extension?.channel ? 1 : extension?.run?.length;
  const expected = further === undefined ? [0, STDIO] : [STDIO + further];
  if (!expected.includes(fds.length))
    throw new Error(`expected ${expected.join(' or ')} descriptors, got ${fds.length}`);
  if (extension?.channel && (invokeWith !== undefined || startChildZygote)) {
    throw new Error('a channel cannot be combined with --invoke-with or --start-child-zygote');
  }
}

export function redirectLogStreams(): Pick<Launch, 'fds' | 'logFds'> {
  const opened: number[] = [];
  try {
    opened.push(openDevNull());
    opened.push(...pipe());
    opened.push(...pipe());
  } catch (error) {
    opened.forEach(close);
    throw error;
  }
  return { fds: opened.filter((_, index) => index % 2 === 0), logFds: opened.filter((_, index) => index % 2 === 1) };
}

export function prepareLaunch(request: ZygoteArguments, raw: Request, peer: Peer, range?: UidRange): Launch {
  const identity = applySecurityPolicy(request, peer, range);
  checkDescriptors(request, raw);
  const { fds, logFds } = raw.fds.length > 0 ? { fds: raw.fds, logFds: [] } : redirectLogStreams();
  return {
    request,
    identity,
    range: grantedRange(request, peer, identity),
    peerPid: peer.pid,
    isTrusted: isTrusted(peer),
    fds,
    logFds,
  };
}
