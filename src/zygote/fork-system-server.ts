import { close, duplicate } from '../linux/descriptors';
import { parseZygoteArguments } from '../protocol/zygote-arguments';
import { Log } from '../runtime/log';
import { setLogDescriptor } from '../runtime/log-output';
import { currentIdentity } from '../runtime/natives';
import type { Forker } from './fork-and-specialize';
import { type Launch, redirectLogStreams } from './launch';
import { relayToLog } from './log-relay';
import type { Step } from './select-loop';
import { specializeAppProcess } from './specialize';
import { noteSystemServer } from './system-server-pid';

export const SYSTEM_SERVER = 'com.android.server.SystemServer';
const CAPABILITIES = 103188888608;
const ARGUMENTS = [
  '--setuid=1000',
  '--setgid=1000',
  '--setgroups=1001,1002,1003,1004,1005,1006,1007,1008,1009,1010,1018,1021,1023,1024,1032,1065,3001,3002,3003,3006,3007,3009,3010',
  `--capabilities=${CAPABILITIES},${CAPABILITIES}`,
  '--nice-name=system_server',
  '--runtime-args',
  '--target-sdk-version=10000',
  SYSTEM_SERVER,
];

const log = new Log('Zygote');

/** It keeps the zygote's identity unless root has asked for Android's. */
export function forkSystemServer({ loop, children, origin }: Forker, onDeath: (pid: number) => void): Step {
  const { loader, options } = origin.runtime;
  if (loader.findClass(SYSTEM_SERVER) < 0) throw new Error(`${SYSTEM_SERVER} is not on the class path`);
  const request = parseZygoteArguments(ARGUMENTS);
  const { uid = 0, gid = 0, groups = [], capabilities } = request;
  const identity = options.androidIds ? { uid, gid, groups, capabilities: capabilities?.[0] } : currentIdentity();
  const launch: Launch = { request, identity, peerPid: 0, isTrusted: true, ...redirectLogStreams() };
  // Its log does not pass through the zygote, which would hold it back while it forks.
  const logFd = duplicate(2);
  const pid = children.fork([...launch.fds, logFd]);
  if (pid === 0) {
    setLogDescriptor(logFd);
    return () => specializeAppProcess(origin, launch, { pooled: false });
  }
  [...launch.fds, logFd].forEach(close);
  noteSystemServer(pid);
  log.i(`System server process ${pid} has been created`);
  relayToLog(loop, pid, launch.logFds);
  children.watch(pid, {
    onExit() {
      noteSystemServer(0);
      onDeath(pid);
    },
  });
}
