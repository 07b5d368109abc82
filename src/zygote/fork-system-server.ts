import { close } from '../os/descriptors';
import { parseZygoteArguments } from '../protocol/zygote-arguments';
import { Log } from '../runtime/log';
import { currentIdentity } from '../runtime/natives';
import { redirectLogStreams } from './launch';
import { relayToLog } from './log-relay';
import type { Step } from './select-loop';
import { specializeAppProcess } from './specialize';
import type { ZygoteServer } from './zygote-server';

const SYSTEM_SERVER = 'com.android.server.SystemServer';
const ARGUMENTS = ['--nice-name=system_server', '--runtime-args', '--target-sdk-version=10000', SYSTEM_SERVER];

const log = new Log('Zygote');

/** The class comes from the class path. It keeps the zygote's identity, and its death is the zygote's. */
export function forkSystemServer(server: ZygoteServer): Step {
  if (server.runtime.loader.findClass(SYSTEM_SERVER) < 0) throw new Error(`${SYSTEM_SERVER} is not on the class path`);
  const request = parseZygoteArguments(ARGUMENTS);
  const launch = { request, identity: currentIdentity(), peerPid: 0, keepsEnvironment: true, ...redirectLogStreams() };
  const pid = server.fork(launch.fds);
  if (pid === 0) return () => specializeAppProcess(server, launch, { pooled: false });
  launch.fds.forEach(close);
  log.i(`System server process ${pid} has been created`);
  relayToLog(server.loop, pid, launch.logFds);
  server.children.add(pid, {
    onExit() {
      if (server.isShuttingDown) return;
      log.e(`Exit zygote because system server (pid ${pid}) has terminated`);
      server.shutDown(1);
    },
  });
}
