// Who may ask for what. Unlike Android, this machine has no SELinux behind the socket and no trusted uid 1000.
import { attempt } from '../core/attempt';
import { type Identity, raisesHardLimit, sameGroups } from '../linux/credentials';
import { groupsInProc } from '../linux/groups-in-proc';
import { heldRange, type IdRange } from '../linux/id-range';
import { libc } from '../linux/libc';
import { type Credentials, peerCredentials, peerGroups } from '../linux/unix-socket';
import {
  type Command,
  DEBUG_ENABLE_JDWP,
  DEBUG_ENABLE_PTRACE,
  type ZygoteArguments,
} from '../protocol/zygote-arguments';
import { currentIdentity } from '../runtime/natives';
import { parseUidRange } from './child-zygote-arguments';
import { isSystemServer, SYSTEM_UID } from './system-server-pid';

export interface Peer extends Credentials {
  groups: readonly number[];
  /** Why nobody can tell who it is. Such a peer gets no child. */
  doubt?: string;
  isSystemServer: boolean;
}

/** The uids and gids that a child zygote may give out, besides its own. */
export type UidRange = IdRange;

const NO_ID = 2 ** 32 - 1;
const OPEN_COMMANDS: readonly Command[] = ['fork', 'signal', 'abiListQuery', 'pidQuery'];

function refuse(message: string): never {
  throw Object.assign(new Error(message), { code: 'EPERM' });
}

export function identifyPeer(fd: number): Peer {
  const credentials = peerCredentials(fd);
  const known = peerGroups(fd);
  // A sandbox that lacks the groups may also answer with the asker's own credentials, whoever has connected.
  if (!known && credentials.pid === libc.getpid()) {
    return {
      pid: 0,
      uid: NO_ID,
      gid: NO_ID,
      groups: [],
      isSystemServer: false,
      doubt: 'this kernel does not say who has connected',
    };
  }
  const groups = known ?? groupsInProc(credentials);
  const peer = { ...credentials, groups: groups ?? [], isSystemServer: isSystemServer(credentials) };
  if (groups || isTrusted(peer)) return peer;
  return { ...peer, doubt: `this kernel lacks SO_PEERGROUPS, and /proc does not show the groups of pid ${peer.pid}` };
}

/** Root and the zygote's own user can do anything to the zygote anyway, and its system_server is a part of it. */
export function isTrusted(peer: Peer): boolean {
  return peer.uid === 0 || peer.uid === currentIdentity().uid || peer.isSystemServer;
}

export function checkCommand(command: Command, peer: Peer): void {
  if (!isTrusted(peer) && !OPEN_COMMANDS.includes(command)) refuse(`uid ${peer.uid} may not change this zygote`);
}

/** Returns who the child will be, or throws why the request is refused. */
export function applySecurityPolicy(request: ZygoteArguments, peer: Peer, range: UidRange | undefined): Identity {
  if (peer.doubt !== undefined) refuse(`cannot identify the client: ${peer.doubt}`);
  const [permitted = 0n, effective = 0n] = request.capabilities ?? [];
  if (permitted !== 0n || effective !== 0n) {
    const hex = (bits: bigint): string => `0x${BigInt.asUintN(64, bits).toString(16)}`;
    refuse(`Client may not specify capabilities: permitted=${hex(permitted)}, effective=${hex(effective)}`);
  }
  const identity = chooseIdentity(request, peer);
  if (peer.isSystemServer) {
    const isPrivileged = [identity.uid, identity.gid, ...identity.groups].some((id) => id < SYSTEM_UID);
    if (isPrivileged) refuse(`System UID may not launch process with UID < ${SYSTEM_UID}`);
  } else if (peer.uid !== 0) checkOwnIdentity(request, identity, peer);
  if (range) checkRange(identity, range);
  return withinReach(identity, request.groups !== undefined);
}

/** The range that a child zygote keeps the right to, though it is not root. Only root can ask for that. */
export function grantedRange(request: ZygoteArguments, peer: Peer, { uid }: Identity): IdRange | undefined {
  const isAsked = request.startChildZygote && request.invokeWith === undefined && uid !== 0;
  // The child zygote will say what is wrong with its range.
  return isAsked && peer.uid === 0 && currentIdentity().uid === 0
    ? attempt(() => parseUidRange(request.remainingArgs))
    : undefined;
}

function chooseIdentity(request: ZygoteArguments, peer: Peer): Identity {
  // To the kernel -1 means "leave it as it is", which here would mean root.
  const negative = [request.uid, request.gid, ...(request.groups ?? [])].find((id) => id !== undefined && id < 0);
  if (negative !== undefined) refuse(`${negative} is not a uid or gid`);
  const { uid = peer.uid, gid = peer.gid, groups = uid === peer.uid ? peer.groups : [] } = request;
  return { uid, gid, groups };
}

function checkOwnIdentity(request: ZygoteArguments, { uid, gid, groups }: Identity, peer: Peer): void {
  const isOwn = (group: number): boolean => group === peer.gid || peer.groups.includes(group);
  // Dropping a group can open a file that shuts the group out, so that takes root too.
  const keepsGroups = peer.groups.every((group) => group === gid || groups.includes(group));
  if (uid !== peer.uid || gid !== peer.gid || !groups.every(isOwn) || !keepsGroups) {
    refuse(`App UIDs may not specify uid's or gid's: uid ${peer.uid} gets only its own identity`);
  }
  const raised = request.rlimits.find(raisesHardLimit);
  if (raised) refuse(`This UID may not specify rlimits above the zygote's: --rlimit=${raised.join(',')}`);
  if (request.invokeWith !== undefined && !(request.runtimeFlags & (DEBUG_ENABLE_JDWP | DEBUG_ENABLE_PTRACE))) {
    refuse('Peer is permitted to specify an explicit invoke-with wrapper command only for debuggable applications.');
  }
}

function checkRange({ uid, gid }: Identity, { start, end }: UidRange): void {
  const own = currentIdentity();
  const allowed = (id: number, ownId: number): boolean => id === ownId || (id >= start && id <= end);
  if (!allowed(uid, own.uid) || !allowed(gid, own.gid)) {
    refuse(`uid ${uid} and gid ${gid} are not within this child zygote's range, ${start} to ${end}`);
  }
}

function withinReach(identity: Identity, groupsWereAsked: boolean): Identity {
  const own = currentIdentity();
  if (own.uid === 0) return identity;
  // It has been checked against the range. The only groups that such a zygote can give are none.
  const isOfRange = heldRange() !== undefined && (identity.uid !== own.uid || identity.gid !== own.gid);
  if (isOfRange && identity.groups.length === 0) return identity;
  const withGid = ({ gid, groups }: Identity): number[] => [gid, ...groups];
  const fits = identity.uid === own.uid && identity.gid === own.gid;
  if (fits && (!groupsWereAsked || sameGroups(withGid(identity), withGid(own)))) return own;
  const groups = groupsWereAsked ? `, groups ${identity.groups.join(',')}` : '';
  return refuse(`a zygote of uid ${own.uid} cannot become uid ${identity.uid}, gid ${identity.gid}${groups}`);
}
