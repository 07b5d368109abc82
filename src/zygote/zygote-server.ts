// Puts a zygote's parts together around its select loop, and decides when it ends.
import { constants } from 'node:os';
import { POLLIN } from '../core/poll-set';
import { exitNow } from '../fork/exit';
import { everyThreadBlocksSignals, holdSigterm, openSignalDescriptor, readEndingSignal } from '../linux/signals';
import { signalName } from '../linux/wait-status';
import { enterBareTurn, requestBareTurn } from '../node/bare-turn';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { Log } from '../runtime/log';
import { Children } from './children';
import { type Commanded, processOneCommand } from './commands';
import { Connections } from './connections';
import { Copies } from './copies';
import { becomeCopy, Retirement } from './copy';
import type { CopyLimits } from './copy-limits';
import type { CopyLink } from './copy-link';
import type { Forker } from './fork-and-specialize';
import { forkSystemServer } from './fork-system-server';
import { Listeners, type ListeningSockets } from './listeners';
import type { Notify } from './notify';
import type { ZygoteControl, ZygotePlugin } from './plugin';
import { SelectLoop, type Step } from './select-loop';
import type { Origin } from './specialize';
import { UsapPool } from './usap-pool';
import type { ZygoteConnection } from './zygote-connection';
import { ZygoteHooks } from './zygote-hooks';

const { SIGHUP, SIGTERM } = constants.signals;
const REAP_INTERVAL_MS = 20;
/** No event tells that a new connection has turned out to be a silent one. */
const DRAIN_CHECK_MS = 10;

const log = new Log('ZygoteServer');

interface ServerSettings extends Pick<Commanded, 'abiList' | 'uidRange' | 'lazyPreload'> {
  sockets: ListeningSockets;
  plugin: ZygotePlugin;
  /** How long jobs may go on after SIGTERM. Without it they are killed at once. */
  drainSeconds?: number;
  notify?: Notify;
  /** Without them it makes no copies of itself. */
  copyLimits?: CopyLimits;
  /** For a copy: its link to the first zygote, and what commands had changed there. */
  copyOf?: { link: CopyLink; settings: Origin['settings']; isPoolEnabled: boolean };
  startChildZygote: Origin['startChildZygote'];
  removeSockets(): void;
}

export class ZygoteServer {
  private readonly loop = new SelectLoop();
  private readonly children: Children;
  private readonly connections: Connections;
  private readonly listeners: Listeners;
  private readonly pool: UsapPool;
  private readonly forker: Forker;
  private readonly copies?: Copies;
  private readonly retirement?: Retirement;
  /** `retiring` is a plugin's choice, and `draining` follows SIGTERM. */
  private state: 'serving' | 'retiring' | 'draining' | 'ending' = 'serving';

  constructor(
    runtime: AndroidRuntime,
    private readonly hooks: ZygoteHooks,
    private readonly config: ServerSettings,
  ) {
    const { loop } = this;
    const { sockets, plugin, startChildZygote, uidRange, abiList, lazyPreload, copyLimits, copyOf } = config;
    const { link, settings = {} } = copyOf ?? {};
    const children = new Children(
      loop,
      () => hooks.preFork(),
      (pid) => pool.settle(pid),
    );
    const origin = {
      pid: process.pid,
      runtime,
      settings,
      plugin,
      children,
      startChildZygote,
      copyLink: link?.fd ?? -1,
    };
    const connections: Connections = new Connections(loop, children, (from, request) =>
      processOneCommand(commanded, from, request),
    );
    const listeners: Listeners = new Listeners(sockets, loop, connections, () => pool.idleCount > 0, link);
    const pool: UsapPool = new UsapPool(loop, children, connections, listeners, origin, {
      isShared: () => link !== undefined || Boolean(this.copies?.size),
      startsEnabled: copyOf?.isPoolEnabled,
    });
    const exit = (): never => this.shutDown(0);
    if (link) this.retirement = new Retirement(link, { loop, children, connections, listeners, pool, exit });
    if (copyLimits?.max && sockets.poolListener !== undefined) {
      // A beforeFork hook may count on seeing every fork, and on what it has done before.
      const canBeCopied = (): boolean => runtime.host.beforeFork.length === 0;
      this.copies = new Copies(copyLimits, { loop, children, listeners, canBeCopied, serveAsCopy: this.serveAsCopy });
    }
    this.forker = { loop, children, connections, origin, uidRange };
    const { copies, pauseFor } = this;
    const commanded = { ...this.forker, pool, copies, hooks, abiList, lazyPreload, pauseFor };
    [this.children, this.connections, this.listeners, this.pool] = [children, connections, listeners, pool];
    // In a beforeFork hook or a lazy preload, it would kill the zygote and its jobs.
    if (config.drainSeconds) holdSigterm();
    const signals = openSignalDescriptor();
    loop.watch(signals, POLLIN, () => this.onSignals(signals));
  }

  /** Serves from the next turn of Node's loop on. Only a child ever gets back to that loop. */
  serve(startSystemServer: boolean, onReady?: () => void): void {
    const onDeath = (pid: number): void => {
      if (this.state === 'ending') return;
      new Log('Zygote').e(`Exit zygote because system server (pid ${pid}) has terminated`);
      this.shutDown(1);
    };
    this.runSelectLoop(() => {
      const caller = (startSystemServer ? forkSystemServer(this.forker, onDeath) : undefined) ?? this.pool.renew();
      return caller ?? onReady?.();
    });
  }

  private runSelectLoop(first: () => Step): void {
    requestBareTurn(() => {
      enterBareTurn();
      this.hooks.enterForkingState();
      if (!everyThreadBlocksSignals()) this.reapRegularly();
      let caller: Step;
      try {
        caller = first() ?? this.loop.run();
      } catch (error) {
        this.die(error);
      }
      caller();
    });
  }

  private readonly serveAsCopy = (link: CopyLink): void => {
    becomeCopy(link);
    const { runtime, settings } = this.forker.origin;
    const { sockets, plugin, abiList, startChildZygote } = this.config;
    new ZygoteServer(runtime, new ZygoteHooks(runtime, undefined), {
      // The backlog is left to the first zygote.
      sockets: { poolListener: sockets.poolListener, areSocketsInherited: true },
      plugin,
      abiList,
      startChildZygote,
      removeSockets() {},
      copyOf: { link, settings, isPoolEnabled: this.pool.isEnabled },
    }).serve(false);
  };

  private readonly pauseFor: Commanded['pauseFor'] = (task) => () => {
    this.hooks.leaveForkingState();
    task().then(
      (first) => this.runSelectLoop(first),
      (error) => this.die(error),
    );
  };

  private readonly control: ZygoteControl = {
    timers: this.loop,
    countJobs: () => this.children.size - this.pool.idleCount,
    update: (task) =>
      this.pauseFor(async () => {
        const change = task();
        if (change === 'much') await this.hooks.gcAndFinalize();
        return () => (change === 'nothing' ? undefined : this.pool.renew()) ?? this.config.plugin.tend(this.control);
      }),
    retire: () => {
      this.state = 'retiring';
      this.config.removeSockets();
      this.pool.setEnabled(false);
      if (this.children.size === 0) this.shutDown(0);
    },
  };

  private die(error: unknown): never {
    log.e('System zygote died with exception', error);
    return this.shutDown(1);
  }

  /** Ends every child, tells their clients, and exits. */
  private shutDown(code: number): never {
    if (this.state !== 'draining') this.config.notify?.('STOPPING=1');
    this.state = 'ending';
    this.config.removeSockets();
    this.copies?.end();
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
    this.copies?.drain();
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
    if (this.children.size === 0 && !this.copies?.size && ![...this.connections.all].some(isOwed)) this.shutDown(0);
    this.loop.schedule(this.exitIfDrained, DRAIN_CHECK_MS);
  };

  private onSignals(fd: number): Step {
    const ending = readEndingSignal(fd);
    this.children.reapEnded();
    this.copies?.considerGrowing();
    this.retirement?.proceed();
    const { drainSeconds, plugin } = this.config;
    // The time limit is the first zygote's.
    if (ending === SIGTERM && this.retirement) return this.retirement.begin('draining');
    if (ending === undefined) return this.state === 'retiring' ? this.control.retire() : plugin.tend(this.control);
    if (ending === SIGHUP && plugin.retiresOnHangUp) return this.control.retire();
    if (ending === SIGTERM && drainSeconds && this.state === 'serving') return this.drainWithin(drainSeconds);
    log.i(`Shutting down on ${signalName(ending)}`);
    this.shutDown(0);
  }

  private readonly reapRegularly = (): void => {
    this.children.reapEnded();
    this.loop.schedule(this.reapRegularly, REAP_INTERVAL_MS);
  };
}
