// A direct fork, and the parent's part after it.
import { POLLIN } from '../core/poll-set';
import { close, pipe } from '../linux/descriptors';
import { libc } from '../linux/libc';
import { descendsFrom } from '../linux/proc';
import { decodeInt, encodeForkReply, encodeInt } from '../protocol/reply';
import type { ZygoteArguments } from '../protocol/zygote-arguments';
import { Log } from '../runtime/log';
import type { Children } from './children';
import type { Connections } from './connections';
import { hasJobControl, prepareLaunch } from './launch';
import { relayToLog } from './log-relay';
import { memoryCeiling } from './memory-limits';
import type { UidRange } from './policy';
import type { SelectLoop, Step } from './select-loop';
import { type Origin, specializeAppProcess } from './specialize';
import type { Request, ZygoteConnection } from './zygote-connection';

const WRAPPED_PID_TIMEOUT_MS = 30_000;

const log = new Log('Zygote');

/** What a direct fork needs. */
export interface Forker {
  loop: SelectLoop;
  children: Children;
  connections: Connections;
  origin: Origin;
  /** Only a child zygote has one. */
  uidRange?: UidRange;
}

function replyWithPid(connection: ZygoteConnection, pid: number, usingWrapper = false): void {
  if (connection.isPoolSocket) connection.replyAndClose(encodeInt(pid));
  else connection.reply(encodeForkReply(pid, usingWrapper));
}

/** The reply names the process that the wrapper has started, if that says its pid in time. */
function replyWhenWrapped(loop: SelectLoop, connection: ZygoteConnection, child: number, pidPipe: number): void {
  const finish = (inner: number): void => {
    loop.cancel(giveUp);
    loop.drop(pidPipe);
    const usingWrapper = descendsFrom(inner, child);
    if (usingWrapper) log.i(`Wrapped process has pid ${inner}`);
    else log.w(`The wrapper of process ${child} reported no pid of its own family`);
    replyWithPid(connection, usingWrapper ? inner : child, usingWrapper);
  };
  const giveUp = (): void => finish(0);
  loop.schedule(giveUp, WRAPPED_PID_TIMEOUT_MS);
  loop.watch(pidPipe, POLLIN, () => {
    const bytes = new Uint8Array(4);
    finish(libc.read(pidPipe, bytes, 4) === 4 ? decodeInt(bytes) : 0);
  });
}

export function forkAndSpecialize(
  { loop, children, connections, origin, uidRange }: Forker,
  connection: ZygoteConnection,
  request: ZygoteArguments,
  raw: Request,
): Step {
  const launch = prepareLaunch(request, raw, connection.peer, uidRange);
  const client = request.extension ? connection.fd : undefined;
  let pidPipe: number[] = [];
  let pid: number;
  try {
    if (request.invokeWith !== undefined && client === undefined) pidPipe = pipe();
    pid = children.fork([...launch.fds, client ?? -1, pidPipe[1] ?? -1]);
  } catch (error) {
    [...launch.fds, ...launch.logFds, ...pidPipe].forEach(close);
    if (client !== undefined) throw error;
    log.e('fork() failed', error);
    return replyWithPid(connection, -1);
  }
  const [pidReader, wrapperPipe] = pidPipe;
  if (pid === 0) return () => specializeAppProcess(origin, launch, { pooled: false, client, wrapperPipe });

  [...launch.fds, wrapperPipe ?? -1].forEach(close);
  log.d(`Forked child process ${pid}`);
  relayToLog(loop, pid, launch.logFds);
  if (client !== undefined) {
    connections.tie(pid, connection, hasJobControl(launch), memoryCeiling(launch));
    connection.reply(new Uint8Array(0));
  } else if (pidReader !== undefined) replyWhenWrapped(loop, connection, pid, pidReader);
  else replyWithPid(connection, pid);
}
