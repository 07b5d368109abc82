// The connections and the children of one zygote, tied to its select loop.
import { constants } from 'node:os';
import { POLLIN } from '../core/poll-set';
import { exitNow } from '../fork/exit';
import { close } from '../linux/descriptors';
import {
  everyThreadBlocksSignals,
  followParent,
  holdSigterm,
  openSignalDescriptor,
  readEndingSignal,
} from '../linux/signals';
import { signalName } from '../linux/wait-status';
import { enterBareTurn, requestBareTurn } from '../node/bare-turn';
import { encodeEvent } from '../protocol/extension';
import type { ZygoteArguments } from '../protocol/zygote-arguments';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { Log } from '../runtime/log';
import { natives } from '../runtime/natives';
import { Children } from './children';
import { processOneCommand } from './commands';
import { Listeners } from './listeners';
import type { Notify } from './notify';
import { restoreSignalHandlers } from './pid-one';
import type { Service } from './plugin';
import type { UidRange } from './policy';
import { SelectLoop, type Step } from './select-loop';
import type { Origin } from './specialize';
import { UsapPool } from './usap-pool';
import { type ConnectionOwner, type Request, ZygoteConnection } from './zygote-connection';
import type { ZygoteHooks } from './zygote-hooks';

const { SIGHUP, SIGKILL, SIGSTOP, SIGTERM } = constants.signals;
/** In place of a child's pid, on a connection that is still owed the status. */
const NOBODY = 0;
const REAP_INTERVAL_MS = 20;
/** No event tells that a new connection has turned out to be a silent one. */
const DRAIN_CHECK_MS = 10;

const log = new Log('ZygoteServer');

interface ServerSettings {
  abiList: string;
  listener: number;
  poolListener?: number;
  /** Such sockets outlive the zygote, and so do the clients that wait on them. */
  areSocketsInherited?: boolean;
  /** Only a child zygote has one. */
  uidRange?: UidRange;
  /** Present until the lazy preload has been done. */
  lazyPreload?: () => Promise<void>;
  service?: Service;
  /** How long jobs may go on after SIGTERM. Without it they are killed at once. */
  drainSeconds?: number;
  notify?: Notify;
  startChildZygote(argv: readonly string[]): void;
  removeSockets(): void;
}

export class ZygoteServer implements ConnectionOwner, Origin {
  readonly pid = process.pid;
  readonly loop = new SelectLoop();
  readonly pool: UsapPool;
  readonly children = new Children(this.loop, (pid) => this.pool.settle(pid));
  readonly settings: Partial<ZygoteArguments> = {};
  isShuttingDown = false;
  /** Children of extended requests that have ended. */
  jobsEnded = 0;
  /** Oldest first. */
  readonly connections = new Set<ZygoteConnection>();
  readonly listeners: Listeners;
  /** `retiring` is for a zygote of `zygote run`, and `draining` follows SIGTERM. */
  private state: 'serving' | 'retiring' | 'draining' = 'serving';

  constructor(
    readonly runtime: AndroidRuntime,
    readonly hooks: ZygoteHooks,
    readonly config: ServerSettings,
  ) {
    this.pool = new UsapPool(this, config.poolListener, runtime.options.pool);
    this.listeners = new Listeners(this);
    // In a beforeFork hook or a lazy preload, it would kill the zygote and its jobs.
    if (config.drainSeconds) holdSigterm();
    const signals = openSignalDescriptor();
    this.loop.watch(signals, POLLIN, () => this.onSignals(signals));
  }

  get service(): Service | undefined {
    return this.config.service;
  }

  get hasJobs(): boolean {
    return this.children.size > this.pool.idleCount;
  }

  /** Serves from the next turn of Node's loop on, starting with `first`. Only a child ever gets back to that loop. */
  runSelectLoop(first: () => Step): void {
    requestBareTurn(() => {
      enterBareTurn();
      this.hooks.enterForkingState();
      if (!everyThreadBlocksSignals()) this.reapRegularly();
      let caller: Step;
      try {
        caller = first() ?? this.loop.run();
      } catch (error) {
        log.e('System zygote died with exception', error);
        this.shutDown(1);
      }
      caller();
    });
  }

  /** Leaves the loop for work that needs Node's own. `task` resolves to the first step after it. */
  pauseFor(task: () => Promise<() => Step>): Step {
    return () => {
      this.hooks.leaveForkingState();
      task().then(
        (first) => this.runSelectLoop(first),
        (error) => {
          log.e('System zygote died with exception', error);
          this.shutDown(1);
        },
      );
    };
  }

  /** Returns 0 in the child, which keeps no descriptor but `kept`. */
  fork(kept: readonly number[]): number {
    this.hooks.preFork();
    const pid = natives.nativeFork(kept);
    if (pid === 0) {
      restoreSignalHandlers();
      followParent(this.pid, SIGKILL);
    } else this.children.add(pid);
    return pid;
  }

  startChildZygote(argv: readonly string[]): void {
    this.config.startChildZygote(argv);
  }

  processCommand(connection: ZygoteConnection, request: Request): Step {
    return processOneCommand(this, connection, request);
  }

  addConnection(fd: number, isPoolSocket: boolean): ZygoteConnection | undefined {
    try {
      const connection = new ZygoteConnection(fd, isPoolSocket, this);
      this.connections.add(connection);
      return connection;
    } catch (error) {
      log.e((error as Error).message);
      close(fd);
      return undefined;
    }
  }

  forget(connection: ZygoteConnection): void {
    this.connections.delete(connection);
    if (connection.child !== undefined) this.children.end(connection.child);
  }

  /** The connection will carry the child's exit status, and closing it kills the child and its family. */
  tie(pid: number, connection: ZygoteConnection): void {
    connection.child = pid;
    this.children.add(pid, {
      onReaped: () => {
        this.jobsEnded++;
        connection.child = NOBODY;
      },
      onExit: (status) => {
        connection.child = undefined;
        connection.replyAndClose(encodeEvent({ status }));
      },
      onStop: (stopped) => {
        // Whoever sends SIGSTOP continues the child itself.
        if (this.service && stopped !== SIGSTOP) connection.reply(encodeEvent({ stopped }));
      },
    });
  }

  /** Takes over the client of a pooled child. Without room for its connection, the child cannot be kept either. */
  adopt(pid: number, fd: number | undefined): void {
    if (fd === undefined) log.e(`Out of descriptors. Killing process ${pid}, whose client cannot be kept.`);
    const connection = fd === undefined ? undefined : this.addConnection(fd, true);
    if (connection) this.tie(pid, connection);
    else this.children.end(pid);
  }

  /** Takes no new clients, and exits once its children have. */
  drain(): Step {
    this.state = 'retiring';
    this.config.removeSockets();
    this.pool.setEnabled(false);
    if (this.children.size === 0) this.shutDown(0);
  }

  /** Ends every child, tells their clients, and exits. */
  shutDown(code: number): never {
    this.isShuttingDown = true;
    if (this.state !== 'draining') this.config.notify?.('STOPPING=1');
    this.config.removeSockets();
    this.children.killAll();
    this.loop.finish();
    exitNow(code);
  }

  /** Takes no new clients, serves those that it has, and exits once they are done or the time is up. */
  private drainWithin(seconds: number): void {
    const { config } = this;
    config.notify?.('STOPPING=1');
    config.removeSockets();
    this.listeners.close();
    this.state = 'draining';
    this.pool.setEnabled(false);
    log.i(`Draining on SIGTERM, for up to ${seconds} s`);
    this.loop.schedule(this.exitIfDrained, 0);
    this.loop.schedule(() => {
      log.w(`Not drained after ${seconds} s. Killing the children that are left: ${this.children.size}`);
      this.shutDown(0);
    }, seconds * 1000);
  }

  private readonly exitIfDrained = (): void => {
    // A client that is still connected can have turned it on again.
    this.pool.setEnabled(false);
    const isOwed = (connection: ZygoteConnection): boolean => !connection.isIdle || connection.isMidMessage;
    if (this.children.size === 0 && ![...this.connections].some(isOwed)) this.shutDown(0);
    this.loop.schedule(this.exitIfDrained, DRAIN_CHECK_MS);
  };

  private onSignals(fd: number): Step {
    const ending = readEndingSignal(fd);
    this.children.reapEnded();
    if (ending === undefined) return this.state === 'retiring' ? this.drain() : this.service?.tend(this);
    if (ending === SIGHUP && this.service) return this.drain();
    const { drainSeconds } = this.config;
    if (ending === SIGTERM && drainSeconds && this.state === 'serving') return this.drainWithin(drainSeconds);
    log.i(`Shutting down on ${signalName(ending)}`);
    this.shutDown(0);
  }

  private readonly reapRegularly = (): void => {
    this.children.reapEnded();
    this.loop.schedule(this.reapRegularly, REAP_INTERVAL_MS);
  };
}
