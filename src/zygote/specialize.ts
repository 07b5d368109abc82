// In the child: from a copy of the zygote to the process that was asked for.
import { open as openInspector } from 'node:inspector';
import { constants } from 'node:os';
import { resolve } from 'node:path';
import { announceExitOn, exitNow } from '../fork/exit';
import { dropWhatIsOutOfReach } from '../fork/open-files';
import { parkThreads, resumeThreads } from '../fork/v8-threads';
import { dropMark, joinProcessGroupOf, leadProcessGroup, leadSession, wearMark } from '../linux/credentials';
import { close, release, writeAll } from '../linux/descriptors';
import { confineToRange, giveUpRange, heldRange, ID_CAPABILITIES } from '../linux/id-range';
import { followParent } from '../linux/signals';
import { startChildClock } from '../node/clock';
import { replaceEnvironment } from '../node/environment';
import { offerMessageChannel } from '../node/message-channel';
import { changeDirectory } from '../node/modules';
import { installDescriptors, useRealStdio } from '../node/stdio';
import { encodeEvent, errorEvent } from '../protocol/extension';
import { DEBUG_ENABLE_CHECKJNI, DEBUG_ENABLE_JDWP, type ZygoteArguments } from '../protocol/zygote-arguments';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { runHooks } from '../runtime/exports';
import { jni } from '../runtime/jni';
import { Log } from '../runtime/log';
import { natives } from '../runtime/natives';
import { installKillApplicationHandler, namesScript, throwUncaught } from '../runtime/runtime-init';
import { serveCall } from '../runtime/serve-call';
import { splitClassPath } from '../runtime/vm-options';
import { execApplication } from '../runtime/wrapper-init';
import type { Children } from './children';
import { hasJobControl, type Launch } from './launch';
import type { ZygotePlugin } from './plugin';

const log = new Log('Zygote');

/** What a child needs of the zygote that it came from. */
export interface Origin {
  readonly pid: number;
  readonly runtime: AndroidRuntime;
  readonly settings: Partial<ZygoteArguments>;
  readonly plugin: ZygotePlugin;
  readonly children: Pick<Children, 'carriers' | 'nextFamily'>;
  /** In a copy of the zygote, the socket that the first one ends when the copy is outdated. Otherwise -1. */
  readonly copyLink: number;
  startChildZygote(argv: readonly string[]): void;
}

interface Birth {
  pooled: boolean;
  /** For an extended request: the client's connection, on which the child itself says how it went. */
  client?: number;
  wrapperPipe?: number;
}

function takeIdentity({ request, identity: { uid, gid, groups, capabilities = 0n }, range }: Launch): void {
  natives.nativeSpecializeAppProcess(uid, gid, groups, request.rlimits, range ? ID_CAPABILITIES : capabilities);
  if (range) confineToRange(range);
  else if (heldRange()) {
    parkThreads();
    giveUpRange();
    resumeThreads();
  }
}

function specialize(origin: Origin, launch: Launch): void {
  const { request, peerPid, isTrusted, fds } = launch;
  const { niceName, extension: { cwd, env, umask } = {}, classPath, runtimeFlags } = request;
  installDescriptors(fds);
  const isFree = (carrier: number): boolean => !request.rlimits.some(([resource]) => resource === carrier);
  wearMark(origin.children.nextFamily.mark, origin.children.carriers.filter(isFree));
  takeIdentity(launch);
  followParent(origin.pid, constants.signals.SIGKILL);
  if (!joinProcessGroupOf(peerPid)) {
    if (hasJobControl(launch)) leadProcessGroup();
    // The zygote's session would let a stranger open its terminal as /dev/tty.
    else if (!isTrusted) leadSession();
  }
  if (!isTrusted) dropWhatIsOutOfReach();
  natives.setArgV0(niceName ?? process.argv0);
  if (cwd !== undefined) changeDirectory(cwd);
  if (umask !== undefined) process.umask(umask);
  if (env || !isTrusted) replaceEnvironment(env ?? []);
  if (classPath !== undefined) {
    origin.runtime.loader.classPath.folders.push(...splitClassPath(classPath).map((folder) => resolve(folder)));
  }
  if (runtimeFlags & DEBUG_ENABLE_CHECKJNI) jni.checkJni = true;
  startChildClock();
}

function startApplication({ runtime, settings, plugin }: Origin, launch: Launch, pooled: boolean): void {
  const { request, identity, fds } = launch;
  const { extension, remainingArgs, runtimeArgs, runtimeInit, capabilities, ...options } = request;
  const channel = extension?.channel ? release(fds[3] as number) : -1;
  const afterFork = () => runHooks(runtime.host.afterFork);
  runtime.host.request = {
    ...settings,
    ...options,
    uid: identity.uid,
    gid: identity.gid,
    groups: [...identity.groups],
    pooled,
  };
  useRealStdio();
  if (request.runtimeFlags & DEBUG_ENABLE_JDWP) openInspector(0, '127.0.0.1');
  if (extension?.channel === 'call') {
    serveCall(runtime, remainingArgs, channel, afterFork);
    return;
  }
  if (extension?.channel) offerMessageChannel(channel, extension.channel);
  if (!extension && !namesScript(remainingArgs)) installKillApplicationHandler();
  const start = (): void => plugin.start(launch, runtime);
  const waiting = afterFork();
  if (waiting) waiting.then(() => setImmediate(start), throwUncaught);
  else start();
}

function encodeOwnExit(code: number): Uint8Array {
  dropMark();
  return encodeEvent({ status: code << 8 });
}

/** A step that fails ends the child before any user code has run. */
export function specializeAppProcess(origin: Origin, launch: Launch, { pooled, client, wrapperPipe }: Birth): void {
  const { request } = launch;
  try {
    origin.plugin.admit(launch);
    specialize(origin, launch);
  } catch (error) {
    if (client !== undefined) writeAll(client, encodeEvent(errorEvent(error)));
    else log.e(`(${request.niceName ?? 'unnamed'}) ${(error as Error).message}`);
    exitNow(1);
  }
  if (client !== undefined) {
    // A client that has left wants no job run.
    if (!writeAll(client, encodeEvent({ pid: process.pid, pooled, family: origin.children.nextFamily }))) exitNow(1);
    if (hasJobControl(launch)) announceExitOn(client, encodeOwnExit);
    else close(client);
  }
  if (request.invokeWith !== undefined) execApplication(origin.runtime, request, wrapperPipe);
  else if (request.startChildZygote) origin.startChildZygote(request.remainingArgs);
  else startApplication(origin, launch, pooled);
}
