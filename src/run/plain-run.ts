// A run without a fork. A script runs in this very process, which has done all that Node does before one.
import Module from 'node:module';
import type { Command } from './command';
import type { Plan } from './plan';
import { describeRun, startBackgroundZygote } from './start-background';
import { ZygoteFolder } from './zygote-folder';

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

async function runProgram({ path, args }: Command, descriptors: readonly number[] | undefined): Promise<void> {
  if (descriptors) return (await import('../linux/exec')).exec([path, ...args], descriptors);
  const { spawnSync } = await import('node:child_process');
  // The terminal sends it to the program too, which decides what comes of it.
  const ignore = (): void => {};
  process.on('SIGINT', ignore);
  const { error, status, signal } = spawnSync(path, args, { stdio: 'inherit' });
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
  const exists = command.kind === 'program' || (Module as unknown as Finder)._findPath(command.path, null, true);
  // A full disk or a lost race costs the next run its speed, and this one nothing.
  if (plan && exists) await learn(command, plan).catch(() => {});
  await (command.kind === 'script' ? runScript(command) : runProgram(command, plan?.descriptors));
}

interface Finder {
  _findPath(path: string, paths: null, isMain: boolean): string | false;
}
