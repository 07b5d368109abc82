// One service, as a table of states and events.
//
//              start      stop, reset   restart    exit
//  stopped     running    -             running
//  running     -          stopping      stopping   restarting; a oneshot: stopped
//  stopping    restart    stay down     restart    restarting if a restart is due, else stopped
//  restarting  running    stopped       -
import type { ChildProcess } from 'node:child_process';
import { constants } from 'node:os';
import { Log } from '../runtime/log';
import { messageOf } from '../runtime/usage';
import { MissingProgram } from './launcher';
import type { Command, ServiceDefinition } from './service-definition';

export type State = 'stopped' | 'running' | 'stopping' | 'restarting';

export interface Supervisor {
  launch(definition: ServiceDefinition): ChildProcess;
  /** The process has gone. `killsGroup` says whether those that it has started go too. */
  bury(definition: ServiceDefinition, pid: number, killsGroup: boolean): void;
  announce(name: string, state: State): void;
  runNow(commands: readonly Command[], title: string): void;
  /** In minutes, or undefined if the service is not critical. */
  criticalWindow(definition: ServiceDefinition): number | undefined;
  hasBooted(): boolean;
  fail(reason: string): void;
}

const MAX_CRASHES = 4;

const log = new Log('init');

export class Service {
  state: State = 'stopped';
  /** It does not start with its class. */
  private isDisabled: boolean;
  /** Its class was started while it was disabled. */
  private isAwaited = false;
  private isRestartDue = false;
  private child: ChildProcess | undefined;
  private startedAt = 0;
  private timer: NodeJS.Timeout | undefined;
  private crashes = { count: 0, since: 0 };
  /** Settles when the present process has ended. */
  exited: Promise<void> = Promise.resolve();

  constructor(
    readonly definition: ServiceDefinition,
    private readonly supervisor: Supervisor,
  ) {
    this.isDisabled = definition.isDisabled ?? false;
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  get wasEverStarted(): boolean {
    return this.startedAt > 0;
  }

  start(): void {
    this.isDisabled = false;
    this.isAwaited = false;
    if (this.state === 'stopping') this.isRestartDue = true;
    if (this.child) return;
    clearTimeout(this.timer);
    this.startedAt = performance.now();
    try {
      this.watch(this.supervisor.launch(this.definition));
    } catch (error) {
      this.isDisabled = error instanceof MissingProgram;
      if (this.state !== 'stopped') this.enter('stopped');
      throw new Error(`Could not start service '${this.definition.name}': ${messageOf(error)}`);
    }
  }

  startWithClass(): void {
    if (this.isDisabled) this.isAwaited = true;
    else this.start();
  }

  enable(): void {
    this.isDisabled = false;
    if (this.isAwaited) this.start();
  }

  stop(): void {
    this.reset();
    this.isDisabled = true;
  }

  /** Stops it, but leaves it to start with its class again. */
  reset(signal: NodeJS.Signals = 'SIGKILL'): void {
    this.isRestartDue = false;
    this.isAwaited = false;
    this.isDisabled ||= this.definition.isDisabled ?? false;
    clearTimeout(this.timer);
    if (this.child) this.kill(signal);
    else if (this.state !== 'stopped') this.enter('stopped');
  }

  restart(): void {
    if (this.state === 'stopped') this.start();
    else if (this.child) {
      this.isRestartDue = true;
      this.kill('SIGKILL');
    }
  }

  private enter(state: State): void {
    this.state = state;
    this.supervisor.announce(this.definition.name, state);
  }

  private kill(signal: NodeJS.Signals): void {
    log.i(
      `Sending signal ${constants.signals[signal]} to service '${this.definition.name}' (pid ${this.child?.pid})...`,
    );
    this.child?.kill(signal);
    if (this.state !== 'stopping') this.enter('stopping');
  }

  private watch(child: ChildProcess): void {
    const { name, timeoutSeconds } = this.definition;
    this.child = child;
    this.isRestartDue = false;
    this.exited = new Promise((resolve) => {
      child.once('exit', (code, signal) => {
        const how = signal ? `received signal ${constants.signals[signal]}` : `exited with status ${code}`;
        log.i(`Service '${name}' (pid ${child.pid}) ${how}`);
        this.reap(child.pid as number, code === 0);
        resolve();
      });
    });
    if (timeoutSeconds) this.timer = setTimeout(() => child.kill('SIGKILL'), 1000 * timeoutSeconds);
    this.enter('running');
  }

  private reap(pid: number, isClean: boolean): void {
    const { isOneshot, onRestart, restartPeriodSeconds, name } = this.definition;
    const wasAsked = this.state === 'stopping';
    clearTimeout(this.timer);
    this.child = undefined;
    this.supervisor.bury(this.definition, pid, wasAsked || !isOneshot);
    this.isDisabled ||= !wasAsked && isOneshot === true;
    const staysDown = wasAsked ? !this.isRestartDue : isOneshot || (!isClean && this.isInCrashLoop());
    this.enter(staysDown ? 'stopped' : 'restarting');
    if (staysDown) return;
    this.timer = setTimeout(
      () => this.startAgain(),
      Math.max(0, this.startedAt + 1000 * restartPeriodSeconds - performance.now()),
    );
    this.supervisor.runNow(onRestart, `onrestart of ${name}`);
  }

  private startAgain(): void {
    try {
      this.start();
    } catch (error) {
      log.e(messageOf(error));
    }
  }

  private isInCrashLoop(): boolean {
    const minutes = this.supervisor.criticalWindow(this.definition);
    if (minutes === undefined) return false;
    const [now, hasBooted] = [performance.now(), this.supervisor.hasBooted()];
    if (this.crashes.count === 0 || (hasBooted && now > this.crashes.since + 60_000 * minutes))
      this.crashes = { count: 0, since: now };
    if (++this.crashes.count <= MAX_CRASHES) return false;
    const when = hasBooted ? `in ${minutes} minutes` : 'before boot completed';
    this.supervisor.fail(`critical process '${this.definition.name}' exited ${MAX_CRASHES} times ${when}`);
    return true;
  }
}
