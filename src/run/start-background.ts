// Starts the zygote for a plan, unless another run has.
import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname } from 'node:path';
import { libc } from '../linux/libc';
import { spawn } from '../linux/spawn';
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
    const taken = [0, 1, 2, ...descriptors];
    let lock = 3;
    while (taken.includes(lock) || lock === held) lock++;
    const record = describeRun(command, plan);
    const assignment: Assignment = { record, lock, descriptors, terminals, cwd };
    const options = { ...overrides, classPath: [], preload: [], socketDir: folder.path, pool: { max: 1 } };
    const [node = '', ...args] = appProcessCommand(
      [...formatVmOptions({ ...options, log: 'warn' }), project, RUN_ZYGOTE_INIT, JSON.stringify(assignment)],
      process.execArgv,
    );
    const env = withoutIoUring(Object.fromEntries(plan.env.map((item) => item.split(/=(.*)/s, 2))));
    const pid = spawn(node, [process.argv0, ...args], {
      env: Object.entries(env).map(([name, value]) => `${name}=${value}`),
      descriptors: [...taken.map((fd) => [fd === 1 || fd === 2 ? log : nothing, fd] as const), [held, lock]],
      leads: plan.sharesSession ? 'group' : 'session',
      cwd: overrides ? project : dirname(folder.path),
    });
    folder.writeRecord({ ...record, pid });
    return pid;
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}
