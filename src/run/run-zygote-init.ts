// The background zygote of one command. It compiles what runs have loaded, and runs only what the project lists.
import { fstatSync } from 'node:fs';
import { constants } from 'node:os';
import { beforeExitEvent } from '../fork/exit';
import { close, own } from '../linux/descriptors';
import { check, F_GETFD, libc, O_CLOEXEC } from '../linux/libc';
import { forgetModulesIn, listLoadedModules } from '../node/loaded-modules';
import { runMain } from '../node/main-script';
import { removeLazyChannel } from '../node/message-channel';
import { setArgv } from '../node/modules';
import { canPrecompile } from '../node/precompiled-modules';
import { setArgV0 } from '../node/process-state';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { DEFAULT_ABI, ZYGOTE_INIT } from '../runtime/app-process-arguments';
import type { Launch } from '../zygote/launch';
import type { ZygoteControl, ZygotePlugin } from '../zygote/plugin';
import type { Step } from '../zygote/select-loop';
import { runZygote } from '../zygote/zygote-init';
import { Learner } from './learner';
import { reportLoadsLater } from './load-report';
import { ArgumentWatch, borrowTerminals } from './preload-view';
import { retireSurplusZygotes } from './registry';
import type { Assignment } from './start-background';
import { ZygoteFolder } from './zygote-folder';

const DEFAULT_IDLE_SECONDS = 900;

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
  private readonly argumentWatch = new ArgumentWatch();
  /** For each inherited descriptor: whether Node's start has marked it close-on-exec. */
  private readonly closeOnExec: boolean[];
  private preloaded = 0;
  private isRetired = false;
  private exitIfIdle: (() => Step) | undefined;

  constructor(
    private readonly folder: ZygoteFolder,
    private readonly assignment: Assignment,
    private readonly hasOverrides: boolean,
  ) {
    own(assignment.lock);
    this.closeOnExec = assignment.descriptors.map((fd) => libc.fcntl(fd, F_GETFD, 0) === 1);
  }

  async preload(load: () => Promise<void>): Promise<void> {
    retireSurplusZygotes(this.folder);
    removeLazyChannel();
    await this.learner.install();
    forgetModulesIn('');
    await (this.hasOverrides ? this.watchPreload(load) : load());
    this.learner.study(this.folder.takeLoadReports());
  }

  tend(zygote: ZygoteControl): Step {
    if (this.isRetired) return undefined;
    if (!this.ownsFolder()) return zygote.retire();
    const reports = this.folder.takeLoadReports();
    if (reports.length > 0) return zygote.update(() => this.learner.study(reports));
    const holds = {
      files: this.learner.code.size,
      characters: this.learner.code.characters,
      preloaded: this.preloaded,
    };
    if (!this.exitIfIdle) this.folder.writeReason(null);
    this.folder.writeRecord({ ...this.assignment.record, pid: this.pid, holds, runs: zygote.countJobs().ended });
    this.exitIfIdle ??= () => (zygote.countJobs().running > 0 ? undefined : zygote.retire());
    zygote.timers.cancel(this.exitIfIdle);
    zygote.timers.schedule(this.exitIfIdle, idleMilliseconds());
  }

  stop(removeSockets: () => void, failure?: Error): void {
    if (failure) {
      // The folder stays, and tells why.
      removeSockets();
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
    setArgv(remainingArgs);
    runMain(remainingArgs[0] as string, this.hasOverrides);
  }

  /** A cleaner of temporary files may have taken the folder, and another zygote have made a new one. */
  private ownsFolder(): boolean {
    return fstatSync(this.assignment.lock).nlink > 0;
  }

  private async watchPreload(load: () => Promise<void>): Promise<void> {
    const { record, terminals, cwd } = this.assignment;
    process.chdir(cwd);
    const endings = [this.argumentWatch.begin(record.script), borrowTerminals(terminals)];
    await this.learner.watch(record.project, load).finally(() => {
      for (const end of endings) end();
    });
    this.preloaded = listLoadedModules().modules.filter(
      (name) => canPrecompile(name) && !name.includes(__dirname),
    ).length;
  }
}

export function main([text = '']: string[], runtime: AndroidRuntime): Promise<void> {
  const assignment: Assignment = JSON.parse(text);
  const { socketDir = '', preloadedClasses, warmup } = runtime.options;
  const plugin = new RunPlugin(new ZygoteFolder(socketDir), assignment, (preloadedClasses ?? warmup) !== undefined);
  setArgV0(`zygote64 ${assignment.record.command}`);
  return runZygote([ZYGOTE_INIT, `--abi-list=${DEFAULT_ABI}`], runtime, plugin);
}
