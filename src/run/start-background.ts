// Starts the zygote for a plan, unless another run has.
import { spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname } from 'node:path';
import { libc } from '../linux/libc';
import { withoutIoUring } from '../node/io-uring';
import { appProcessCommand, formatVmOptions } from '../runtime/vm-options';
import type { Command } from './command';
import { findCrash, tellOfPlainRuns } from './notices';
import type { Plan } from './plan';
import { type RunRecord, ZygoteFolder } from './zygote-folder';

export const RUN_ZYGOTE_INIT = 'zygote.RunZygoteInit';

/** The one argument of a background zygote. */
export interface Assignment {
  record: RunRecord;
  lock: number;
  descriptors: number[];
  terminals: boolean[];
  cwd: string;
}

export function describeRun({ name, path }: Command, { project }: Plan): RunRecord {
  return { version: 1, project, command: name, script: path, node: process.version };
}

/** Returns its pid, or undefined if there is one already. */
export function startBackgroundZygote(command: Command, plan: Plan): number | undefined {
  const { descriptors, terminals, overrides, project, cwd } = plan;
  const folder = new ZygoteFolder(plan.folder);
  const held = folder.claim();
  if (held === undefined) {
    // One that has been stopped would keep the streams of a request that it never read, and so a pipeline, open.
    const pid = folder.readRecord()?.pid;
    if (pid) libc.kill(-pid, constants.signals.SIGCONT);
    return undefined;
  }
  const opened = [held];
  try {
    const crash = findCrash(folder);
    if (crash !== undefined) tellOfPlainRuns(folder, crash);
    folder.startAfresh();
    const [log, nothing] = [openSync(folder.logFile, 'w', 0o600), openSync('/dev/null', 'r+')];
    opened.push(log, nothing);
    // With these numbers taken from its start, the zygote's Node cannot put anything of its own there.
    const stdio: (number | undefined)[] = [nothing, log, log];
    for (const fd of descriptors) stdio[fd] = nothing;
    const lock = [...stdio, undefined].indexOf(undefined);
    stdio[lock] = held;
    const record = describeRun(command, plan);
    const assignment: Assignment = { record, lock, descriptors, terminals, cwd };
    const options = { ...overrides, classPath: [], preload: [], socketDir: folder.path, pool: { max: 1 } };
    const [node = '', ...args] = appProcessCommand(
      [...formatVmOptions({ ...options, log: 'warn' }), project, RUN_ZYGOTE_INIT, JSON.stringify(assignment)],
      process.execArgv,
    );
    const zygote = spawn(node, args, {
      argv0: process.argv0,
      cwd: overrides ? project : dirname(folder.path),
      env: withoutIoUring(Object.fromEntries(plan.env.map((item) => item.split(/=(.*)/s, 2)))),
      detached: !plan.sharesSession,
      stdio: Array.from(stdio, (fd) => fd ?? 'ignore'),
    });
    zygote.on('error', () => {}).unref();
    if (zygote.pid === undefined) throw new Error('there is no room for another process or descriptor');
    folder.writeRecord({ ...record, pid: zygote.pid });
    return zygote.pid;
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}
