// An unspecialized app process: forked ahead of time, it waits on the pool socket for one request.
// It only peeks until it is sure. Anything slow, wrong or beyond it goes to the zygote untouched.
import { POLLOUT } from '../core/poll-set';
import { exitNow } from '../fork/exit';
import { joinAcceptQueue } from '../linux/accept-queue';
import { close, closeAllExcept, waitFor, writeAll } from '../linux/descriptors';
import { accept, discard, receive, send } from '../linux/unix-socket';
import { encodeInt } from '../protocol/reply';
import { RequestReader } from '../protocol/request';
import { commandOf, parseZygoteArguments, type ZygoteArguments } from '../protocol/zygote-arguments';
import { natives } from '../runtime/natives';
import { hasJobControl, type Launch, prepareLaunch } from './launch';
import { memoryCeiling } from './memory-limits';
import { identifyPeer } from './policy';
import { type Origin, specializeAppProcess } from './specialize';

/** What a USAP tells the zygote, in one byte. */
export const Report = {
  /** Comes with a connection, which is now the zygote's to serve. */
  handedOver: 0,
  /** The USAP has become an app. Comes with its log pipes, if it has any. */
  specialized: 1,
  /** The same for an extended request. The client's connection comes first, and a memory ceiling follows as text. */
  specializedForClient: 2,
  specializedWithJobControl: 3,
} as const;

/** A client's bytes follow its connect at once. The wait also ends when another client comes. */
const FIRST_BYTES_WAIT_MS = 100;
/** Under load a child is taken sooner than this, and chores would only cost the others a core. */
const IDLE_AFTER_MS = 15;

/** The option that keeps a request from being served through the pool socket, if any. */
export function invalidUsapOption(request: ZygoteArguments, args: readonly string[]): string | undefined {
  if (commandOf(request) !== 'fork') return args[0];
  if (request.startChildZygote) return '--start-child-zygote';
  return request.invokeWith === undefined ? undefined : '--invoke-with';
}

/** Once one of the `links` has ended, a request may be younger than a change that this child knows nothing of. */
export function takeRequest(connection: number, links: readonly number[]): Launch | undefined {
  const peeked = receive(connection, true);
  if (!peeked) return undefined;
  const { bytes, fds, truncated } = peeked;
  try {
    const reader = new RequestReader();
    reader.push(bytes);
    const args = reader.next();
    const request = args && !reader.pending ? parseZygoteArguments(args) : undefined;
    if (args && request && invalidUsapOption(request, args) === undefined && waitFor(links, 0) < 0) {
      const launch = prepareLaunch(request, { args, fds, truncated }, identifyPeer(connection));
      discard(connection, bytes.length);
      return launch;
    }
  } catch {
    // The zygote will meet the same fault, and answer for it.
  }
  fds.forEach(close);
  return undefined;
}

export function report(socket: number, kind: number, fds: readonly number[], number?: number): void {
  const bytes = number === undefined ? Uint8Array.of(kind) : Uint8Array.of(kind, ...Buffer.from(String(number)));
  while (send(socket, bytes, fds) === 0) waitFor([socket], -1, POLLOUT);
}

function waitForLaunch(
  listener: number,
  reports: number,
  chores: Iterator<void>,
  copyLink: number,
): [connection: number, launch: Launch] {
  const awaitTurn = joinAcceptQueue(listener, reports);
  let timeout = IDLE_AFTER_MS;
  for (let turn = awaitTurn(timeout); turn !== 'cancelled'; turn = awaitTurn(timeout)) {
    if (turn === 'idle') {
      timeout = chores.next().done ? -1 : 0;
      continue;
    }
    const connection = accept(listener);
    if (connection < 0) continue;
    waitFor([connection, listener], FIRST_BYTES_WAIT_MS);
    const launch = takeRequest(connection, [reports, copyLink]);
    if (launch) return [connection, launch];
    report(reports, Report.handedOver, [connection]);
    close(connection);
  }
  // The zygote has emptied the pool, or is gone.
  return exitNow(0);
}

/** `chores` are short steps that make the start quicker, and may be left undone. */
export function usapMain(origin: Origin, listener: number, reports: number, chores: Iterator<void>): void {
  natives.setArgV0('usap64');
  const [connection, launch] = waitForLaunch(listener, reports, chores, origin.copyLink);
  const client = launch.request.extension ? connection : undefined;
  if (client === undefined) {
    report(reports, Report.specialized, launch.logFds);
    writeAll(connection, encodeInt(process.pid));
  } else {
    const kind = hasJobControl(launch) ? Report.specializedWithJobControl : Report.specializedForClient;
    report(reports, kind, [client, ...launch.logFds], memoryCeiling(launch));
  }
  closeAllExcept([...launch.fds, client ?? -1]);
  specializeAppProcess(origin, launch, { pooled: true, client });
}
