// The background zygote of one command. It compiles what runs have loaded, and runs only what the project lists.
import { fstatSync } from 'node:fs';
import { constants } from 'node:os';
import { beforeExitEvent } from '../fork/exit';
import { close, own, writeAll } from '../linux/descriptors';
import { check, F_GETFD, libc, O_CLOEXEC } from '../linux/libc';
import { forgetModulesIn, type LoadedModules, listLoadedModules } from '../node/loaded-modules';
import { runMain } from '../node/main-script';
import { removeLazyChannel } from '../node/message-channel';
import { setArgv } from '../node/modules';
import { START_COVERAGE, watchForCoverage } from '../node/precise-coverage';
import { canPrecompile } from '../node/precompiled-modules';
import { setArgV0 } from '../node/process-state';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { DEFAULT_ABI, ZYGOTE_INIT } from '../runtime/app-process-arguments';
import { preload } from '../runtime/preload';
import type { Observer } from '../runtime/preload-steps';
import type { Launch } from '../zygote/launch';
import type { Load, ZygoteControl, ZygotePlugin } from '../zygote/plugin';
import type { Step } from '../zygote/select-loop';
import { runZygote } from '../zygote/zygote-init';
import { ArgumentWatch } from './argument-watch';
import { borrowTerminals } from './borrowed-terminals';
import { Learner } from './learner';
import { reportLoadsLater } from './load-report';
import { passOnWarnings, tellOfPlainRuns } from './notices';
import { retireSurplusZygotes } from './registry';
import type { Assignment } from './start-background';
import { ZygoteFolder } from './zygote-folder';

const DEFAULT_IDLE_SECONDS = 900;
const INEXACT_COVERAGE =
  'zygote: the modules that were loaded before coverage began had been compiled ahead, so all branches of a function ' +
  'that runs count as covered there. If they matter, run the command again, or with ZYGOTE_DISABLE=1.\n';

function idleMilliseconds(): number {
  const seconds = Number(process.env.ZYGOTE_IDLE_SECONDS);
  return 1000 * (seconds > 0 ? Math.min(seconds, 2_000_000) : DEFAULT_IDLE_SECONDS);
}

class RunPlugin implements ZygotePlugin {
  /** The next command has to start a Node first, and a short one should not wait behind a fork for its status. */
  readonly refillDelay = 15;
  readonly retiresOnHangUp = true;
  private readonly pid = process.pid;
  private readonly learner = new Learner();
  private readonly argumentWatch: ArgumentWatch;
  /** For each inherited descriptor: whether Node's start has marked it close-on-exec. */
  private readonly closeOnExec: boolean[];
  private readonly hasOverrides: boolean;
  private preloaded = 0;
  private isRetired = false;
  private exitIfIdle: (() => Step) | undefined;

  constructor(
    private readonly folder: ZygoteFolder,
    private readonly assignment: Assignment,
    private readonly runtime: AndroidRuntime,
  ) {
    this.hasOverrides = (runtime.options.preloadedClasses ?? runtime.options.warmup) !== undefined;
    this.argumentWatch = new ArgumentWatch(assignment.record.project);
    own(assignment.lock);
    this.closeOnExec = assignment.descriptors.map((fd) => libc.fcntl(fd, F_GETFD, 0) === 1);
  }

  async preload(load: Load): Promise<void> {
    retireSurplusZygotes(this.folder);
    removeLazyChannel();
    await this.learner.install();
    forgetModulesIn('');
    await (this.hasOverrides ? this.watchPreload(load) : load());
    this.study(this.folder.takeLoadReports());
    watchForCoverage((isCertain) => this.makeWayForCoverage(isCertain));
  }

  tend(zygote: ZygoteControl): Step {
    if (this.isRetired) return undefined;
    if (!this.ownsFolder()) return zygote.retire();
    const reports = this.folder.takeLoadReports();
    if (reports.length > 0) return zygote.update(() => this.study(reports));
    const holds = {
      files: this.learner.code.size,
      characters: this.learner.code.characters,
      preloaded: this.preloaded,
    };
    if (!this.exitIfIdle) passOnWarnings(this.folder);
    this.folder.writeRecord({ ...this.assignment.record, pid: this.pid, holds });
    this.exitIfIdle ??= () => (zygote.countJobs() > 0 ? undefined : zygote.retire());
    zygote.timers.cancel(this.exitIfIdle);
    zygote.timers.schedule(this.exitIfIdle, idleMilliseconds());
  }

  stop(removeSockets: () => void, failure?: Error): void {
    if (failure) {
      // The folder stays, and tells why.
      removeSockets();
      const [reason = ''] = failure.message.split('\n');
      tellOfPlainRuns(this.folder, `its zygote has failed: ${reason}`);
      this.folder.writeReason(failure.message);
    } else if (!this.isRetired && this.ownsFolder()) this.folder.remove();
    this.isRetired = true;
    if (!failure) close(this.assignment.lock);
  }

  rehearse(isInChild: boolean): void {
    if (isInChild) this.learner.sources.findChange();
  }

  admit({ request }: Launch): void {
    if (!request.extension?.run) throw new Error('"zygote run" has zygotes of its own');
    try {
      this.learner.checkFresh();
    } catch (error) {
      libc.kill(this.pid, constants.signals.SIGHUP);
      throw error;
    }
    const reason = this.argumentWatch.findConflict(request.remainingArgs.slice(1));
    if (reason === undefined) return;
    this.folder.writeReason(reason);
    this.folder.countRun('declined');
    tellOfPlainRuns(this.folder, reason);
    throw new Error(reason);
  }

  start({ request: { remainingArgs }, fds }: Launch): void {
    this.assignment.descriptors.forEach((target, index) => {
      const fd = fds[3 + index] as number;
      check(libc.dup3(fd, target, this.closeOnExec[index] ? O_CLOEXEC : 0), `install descriptor ${target}`);
      close(fd);
    });
    this.learner.code.hasMissed = false;
    beforeExitEvent(
      reportLoadsLater(
        this.folder,
        () => this.learner.code.hasMissed,
        () => this.pid,
      ),
    );
    this.folder.countRun('served');
    setArgv(remainingArgs);
    this.argumentWatch.fillSlices();
    runMain(remainingArgs[0] as string, this.hasOverrides);
  }

  private study(reports: readonly LoadedModules[]): ReturnType<Learner['study']> {
    const change = this.learner.study(reports);
    if (change !== 'nothing' && this.learner.code.mention(START_COVERAGE)) this.learner.code.turnOff();
    return change;
  }

  /** For a run that is the first to load what starts the coverage. */
  private makeWayForCoverage(isCertain: boolean): void {
    const { code } = this.learner;
    if (isCertain && code.hasHit) writeAll(2, Buffer.from(INEXACT_COVERAGE));
    code.hasHit &&= !isCertain;
    code.turnOff();
  }

  /** A cleaner of temporary files may have taken the folder, and another zygote have made a new one. */
  private ownsFolder(): boolean {
    return fstatSync(this.assignment.lock).nlink > 0;
  }

  private async watchPreload(load: Load): Promise<void> {
    const { record, terminals, cwd } = this.assignment;
    process.chdir(cwd);
    const [endArgumentWatch, returnTerminals] = [this.argumentWatch.begin(record.script), borrowTerminals(terminals)];
    // A crash leaves no time to say where it was.
    const steps = (observe: Observer): Promise<void> =>
      preload(this.runtime, (loading, step) => {
        this.folder.writeRecord({ ...record, pid: this.pid, loading });
        return observe(loading, step);
      });
    await this.learner
      .watch(record.project, () => load(steps))
      .finally(() => {
        endArgumentWatch(this.runtime.host.ignoresArguments ?? []);
        returnTerminals();
      });
    this.preloaded = listLoadedModules().modules.filter(
      (name) => canPrecompile(name) && !name.includes(__dirname),
    ).length;
  }
}

export function main([text = '']: string[], runtime: AndroidRuntime): Promise<void> {
  const assignment: Assignment = JSON.parse(text);
  const plugin = new RunPlugin(new ZygoteFolder(runtime.options.socketDir ?? ''), assignment, runtime);
  setArgV0(`zygote64 ${assignment.record.command}`);
  return runZygote([ZYGOTE_INIT, `--abi-list=${DEFAULT_ABI}`], runtime, plugin);
}
