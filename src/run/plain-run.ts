// A run without a fork. A script runs in this very process, which has done all that Node does before one.
import Module from 'node:module';
import type { Internal } from '../node/internals';
import type { Command } from './command';
import { printNotices } from './notices';
import type { Plan } from './plan';
import { describeRun, startBackgroundZygote } from './start-background';
import { ZygoteFolder } from './zygote-folder';

const loader = Module as Internal;

async function learn(command: Command, plan: Plan): Promise<void> {
  const folder = new ZygoteFolder(plan.folder);
  const explain = (reason: string): void => {
    folder.create();
    folder.writeReason(reason);
    folder.writeRecord(describeRun(command, plan));
  };
  if (plan.obstacle !== undefined) return explain(plan.obstacle);
  try {
    const { reportLoadsLater } = await import('./load-report');
    const pid = startBackgroundZygote(command, plan);
    const findZygote = (): number | undefined => pid ?? folder.readRecord()?.pid;
    process.once(
      'exit',
      reportLoadsLater(folder, () => true, findZygote),
    );
  } catch (error) {
    explain(`cannot start a zygote: ${(error as Error).message}`);
  }
}

async function runProgram([path = '', ...args]: string[], plan: Plan | undefined, argv0 = path): Promise<void> {
  if (plan) return (await import('../linux/exec')).exec([path, ...args], plan.descriptors, argv0);
  const { spawnSync } = await import('node:child_process');
  // The terminal sends it to the program too, which decides what comes of it.
  const ignore = (): void => {};
  process.on('SIGINT', ignore);
  const { error, status, signal } = spawnSync(path, args, { stdio: 'inherit', argv0 });
  process.off('SIGINT', ignore);
  if (error) throw error;
  if (signal) process.kill(process.pid, signal);
  process.exitCode = status ?? 1;
}

async function runScript({ path, args }: Command): Promise<void> {
  process.argv.splice(1, process.argv.length, path, ...args);
  const exact = await Promise.all([import('../node/main-script'), import('../node/loaded-modules')]).catch(
    () => undefined,
  );
  // Without the inspector, as under the permission model, the bottom of the stack differs.
  if (!exact) return void setImmediate(() => Module.runMain());
  exact[1].forgetModulesIn(__dirname);
  exact[0].runMain(path, false);
}

/** Without a plan, nothing is learnt or recorded. */
export async function runPlain(command: Command, plan: Plan | undefined): Promise<void> {
  const { path, args, nodeOptions, variables, isProgram } = command;
  if (nodeOptions.length > 0) {
    // They take effect only at a Node's start.
    return runProgram(
      [process.execPath, ...process.execArgv, ...nodeOptions, ...process.argv.slice(1)],
      plan,
      process.argv0,
    );
  }
  Object.assign(process.env, variables);
  if ('NODE_PATH' in variables) loader._initPaths();
  const exists = isProgram !== undefined || loader._findPath(path, null, true);
  // A full disk or a lost race costs the next run its speed, and this one nothing.
  if (plan && exists) await learn(command, plan).catch(() => {});
  if (plan) printNotices(plan);
  await (isProgram === undefined ? runScript(command) : runProgram([path, ...args], plan));
}
