// The listeners, the connections and the children of one zygote, tied to its select loop.
import { constants } from 'node:os';
import { POLLIN } from '../core/poll-set';
import { close, waitFor, watchFreeDescriptors } from '../os/descriptors';
import { exitNow } from '../os/exit';
import { everyThreadBlocksSignals, followParent, openSignalDescriptor, readEndingSignal } from '../os/signals';
import { accept } from '../os/unix-socket';
import { signalName } from '../os/wait-status';
import { encodeEvent } from '../protocol/extension';
import type { ZygoteArguments } from '../protocol/zygote-arguments';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { Log } from '../runtime/log';
import { natives } from '../runtime/natives';
import { Children } from './children';
import { processOneCommand } from './commands';
import type { UidRange } from './policy';
import { SelectLoop, type Step } from './select-loop';
import type { Service } from './service';
import type { Origin } from './specialize';
import { UsapPool } from './usap-pool';
import { type ConnectionOwner, type Request, ZygoteConnection } from './zygote-connection';
import type { ZygoteHooks } from './zygote-hooks';

const { SIGHUP, SIGKILL, SIGSTOP } = constants.signals;
const ACCEPT_RETRY_MS = 50;
const REAP_INTERVAL_MS = 20;
/** What one request may need: its stdio, log pipes and the new child's own. */
const SPARE_DESCRIPTORS = 16;

const log = new Log('ZygoteServer');

export interface ServerSettings {
  abiList: string;
  listener: number;
  poolListener?: number;
  /** Only a child zygote has one. */
  uidRange?: UidRange;
  /** Present until the lazy preload has been done. */
  lazyPreload?: () => Promise<void>;
  service?: Service;
  startChildZygote(argv: readonly string[]): void;
  removeSockets(): void;
}

export class ZygoteServer implements ConnectionOwner, Origin {
  readonly pid = process.pid;
  readonly loop = new SelectLoop();
  readonly pool: UsapPool;
  readonly children = new Children((pid) => this.pool.settle(pid));
  readonly settings: Partial<ZygoteArguments> = {};
  isShuttingDown = false;
  /** Children of extended requests that have ended. */
  jobsEnded = 0;
  /** Oldest first. */
  private readonly connections = new Set<ZygoteConnection>();
  private readonly countFreeDescriptors = watchFreeDescriptors();
  private isAccepting = true;
  private isDraining = false;

  constructor(
    readonly runtime: AndroidRuntime,
    readonly hooks: ZygoteHooks,
    readonly config: ServerSettings,
  ) {
    const { listener, poolListener } = config;
    this.pool = new UsapPool(this, poolListener, runtime.options.pool);
    this.loop.watch(listener, POLLIN, () => void this.acceptFrom(listener));
    if (poolListener !== undefined) this.loop.watch(poolListener, POLLIN, () => void this.acceptFrom(poolListener));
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
    setImmediate(() => {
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
    if (pid === 0) followParent(this.pid, SIGKILL);
    else this.children.add(pid);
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
    if (connection.child !== undefined) this.children.signal(connection.child, SIGKILL);
  }

  /** The connection will carry the child's exit status, and closing it kills the child. */
  tie(pid: number, connection: ZygoteConnection): void {
    connection.child = pid;
    this.children.add(pid, {
      onExit: (status) => {
        this.jobsEnded++;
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
    const connection = fd === undefined ? undefined : this.addConnection(fd, true);
    if (connection) this.tie(pid, connection);
    else this.children.signal(pid, SIGKILL);
  }

  /** With no idle child, the zygote answers on the pool socket itself, with a direct fork. */
  updateListeners(): void {
    const { listener, poolListener } = this.config;
    this.loop.setEvents(listener, this.isAccepting ? POLLIN : 0);
    if (poolListener === undefined) return;
    this.loop.setEvents(poolListener, this.isAccepting && this.pool.idleCount === 0 ? POLLIN : 0);
  }

  acceptPoolBacklog(): void {
    const listener = this.config.poolListener as number;
    while (waitFor([listener], 0) >= 0 && this.acceptFrom(listener));
  }

  /** Takes no new clients, and exits once its children have. */
  drain(): Step {
    this.isDraining = true;
    this.config.removeSockets();
    this.pool.setEnabled(false);
    if (this.children.size === 0) this.shutDown(0);
  }

  /** Ends every child, tells their clients, and exits. */
  shutDown(code: number): never {
    this.isShuttingDown = true;
    this.config.removeSockets();
    this.children.killAll();
    this.loop.finish();
    exitNow(code);
  }

  private acceptFrom(listener: number): boolean {
    try {
      if (this.countFreeDescriptors() < SPARE_DESCRIPTORS) this.makeRoom();
      const fd = accept(listener);
      if (fd >= 0) this.addConnection(fd, listener !== this.config.listener);
      return fd >= 0;
    } catch (error) {
      // The listener stays readable, and the loop must not spin.
      if (this.isAccepting) log.w(`${(error as Error).message}. Waiting.`);
      this.setAccepting(false);
      return false;
    }
  }

  /** Silent connections must not lock the others out. */
  private makeRoom(): void {
    const oldest = [...this.connections].find((connection) => connection.isIdle);
    if (!oldest) throw new Error('cannot accept a connection: busy ones hold all descriptors');
    log.w(`Short of descriptors. Closing the oldest idle connection, of pid ${oldest.peer.pid}.`);
    oldest.close();
  }

  private setAccepting(isAccepting: boolean): void {
    this.isAccepting = isAccepting;
    this.updateListeners();
    if (!isAccepting) this.loop.schedule(() => this.setAccepting(true), ACCEPT_RETRY_MS);
  }

  private onSignals(fd: number): Step {
    const ending = readEndingSignal(fd);
    this.children.reapEnded();
    if (ending === undefined) return this.isDraining ? this.drain() : this.service?.tend(this);
    if (ending === SIGHUP && this.service) return this.drain();
    log.i(`Shutting down on ${signalName(ending)}`);
    this.shutDown(0);
  }

  private readonly reapRegularly = (): void => {
    this.children.reapEnded();
    this.loop.schedule(this.reapRegularly, REAP_INTERVAL_MS);
  };
}
