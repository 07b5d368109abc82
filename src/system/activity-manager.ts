// Starts apps through the zygote, and follows each process from its attach to its death.
import type { Session } from '../backends/fork/session';
import { descendsFrom } from '../linux/proc';
import { describeExit } from '../protocol/ending';
import { encodeExtension } from '../protocol/extension';
import { encodeRequest } from '../protocol/request';
import { DEBUG_ENABLE_CHECKJNI, DEBUG_ENABLE_JDWP } from '../protocol/zygote-arguments';
import { writeEvent } from '../runtime/event-log';
import { Log } from '../runtime/log';
import { describe, messageOf } from '../runtime/usage';
import type { Caller } from './binder-wire';
import type { SystemContext } from './context';
import type { PackageInfo, PackageManagerService } from './package-manager';
import type { Binder, Intent } from './types';
import type { Zygotes } from './zygotes';

export const ACTIVITY_THREAD = 'android.app.ActivityThread';

export interface StartResult {
  pid: number;
  /** Whether a process had to be started for it. */
  isCold: boolean;
  totalMs: number;
}

interface ProcessRecord {
  info: PackageInfo;
  seq: number;
  session: Promise<Session>;
  /** The app's thread, once its code is loaded. Rejects if the process ends first. */
  bound: Promise<Binder>;
  /** Whether a `wrap.` property puts a command before it, of which it may be a child. */
  isWrapped: boolean;
  attach: ((thread: Binder) => void) | undefined;
  /** Why it has been killed on purpose. */
  killedFor?: string;
}

const START_TIMEOUT_MS = { plain: 10_000, wrapped: 1_200_000 };
/** A home app that dies twice within this time stays down. */
const MIN_CRASH_INTERVAL_MS = 60_000;
const [FIRST_APP_ID, EVERYBODY, CACHE_GIDS, SHARED_GIDS] = [10_000, 9997, 20_000, 50_000];
const USER = 0;

const log = new Log('ActivityManager');

export class ActivityManagerService {
  private readonly processes = new Map<string, ProcessRecord>();
  private lastSeq = 0;
  private homeDiedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly context: SystemContext,
    private readonly packages: PackageManagerService,
    private readonly zygotes: Zygotes,
    private readonly hasAndroidIds: boolean,
  ) {}

  /** What other processes can call. */
  readonly service = {
    startActivity: (_: Caller, packageName: string, extras = {}) => this.startActivity({ packageName, extras }),
    forceStopPackage: (caller: Caller, packageName: string) => this.forceStop(caller, packageName),
    attachApplication: (caller: Caller, thread: Binder, seq: number) => this.attachApplication(caller, thread, seq),
  };

  async startHome(): Promise<void> {
    const packageName = this.packages.home?.name;
    if (packageName === undefined) log.i('No home app is installed.');
    else
      await this.startActivity({ packageName, extras: {} }).catch((error) =>
        log.e(`The home app has not started: ${messageOf(error)}`),
      );
  }

  private async startActivity(intent: Intent): Promise<StartResult> {
    const start = performance.now();
    const running = this.processes.get(intent.packageName);
    const record = running ?? this.startProcess(this.findPackage(intent.packageName));
    const session = await record.session;
    const thread = await record.bound;
    await Promise.race([
      thread.call('scheduleLaunchActivity', intent).catch((error) => this.explain(error, record)),
      this.untilDeath(record),
    ]);
    const totalMs = performance.now() - start;
    log.i(`Displayed ${intent.packageName}: +${Math.round(totalMs)}ms`);
    return { pid: (await session.started).pid, isCold: !running, totalMs };
  }

  private findPackage(name: string): PackageInfo {
    const info = this.packages.find(name);
    if (!info) throw new Error(`no app ${describe(name)} is installed`);
    return info;
  }

  private startProcess(info: PackageInfo): ProcessRecord {
    const seq = ++this.lastSeq;
    const session = this.zygotes.forAbi(info.abi).startLogged(encodeRequest(this.requestFor(info, seq)));
    const record = {
      info,
      seq,
      session,
      isWrapped: this.context.properties.get(`wrap.${info.name}`) !== '',
    } as ProcessRecord;
    const attached = new Promise<Binder>((resolve) => Object.assign(record, { attach: resolve }));
    const bind = async (thread: Binder): Promise<Binder> => {
      await thread.call('bindApplication', info).catch((error) => this.explain(error, record));
      return thread;
    };
    record.bound = Promise.race([attached.then(bind), this.untilDeath(record)]);
    record.bound.catch(() => {});
    this.processes.set(info.name, record);
    void this.follow(record, attached);
    return record;
  }

  private requestFor({ name, appId, folder, isDebuggable }: PackageInfo, seq: number): string[] {
    const groups = [SHARED_GIDS + appId - FIRST_APP_ID, CACHE_GIDS + appId - FIRST_APP_ID, EVERYBODY];
    return [
      '--runtime-args',
      ...(this.hasAndroidIds ? [`--setuid=${appId}`, `--setgid=${appId}`, `--setgroups=${groups}`] : []),
      `--runtime-flags=${isDebuggable ? DEBUG_ENABLE_JDWP | DEBUG_ENABLE_CHECKJNI : 0}`,
      `--nice-name=${name}`,
      `--package-name=${name}`,
      encodeExtension({ cwd: this.context.files.resolve(folder) }),
      ACTIVITY_THREAD,
      `seq=${seq}`,
    ];
  }

  private async follow(record: ProcessRecord, attached: Promise<Binder>): Promise<void> {
    const { name, appId } = record.info;
    const timer = setTimeout(
      () => {
        log.w(`Process ${name} failed to attach`);
        writeEvent('am_process_start_timeout', USER, appId, name);
        void this.kill(record, 'start timeout');
      },
      START_TIMEOUT_MS[record.isWrapped ? 'wrapped' : 'plain'],
    );
    void attached.then(() => clearTimeout(timer));
    try {
      const session = await record.session;
      const { pid } = await session.started;
      writeEvent('am_proc_start', USER, pid, appId, name, 'activity', name);
      log.i(`Start proc ${pid}:${name}/u0a${appId - FIRST_APP_ID} for activity ${name}`);
      const how = await session.exited.then(describeExit, () => 'was lost with its zygote');
      log.i(`Process ${name} (pid ${pid}) has died: it ${how}`);
      writeEvent('am_proc_died', USER, pid, name);
    } catch (error) {
      log.e(`Failure starting process ${name}: ${messageOf(error)}`);
    }
    clearTimeout(timer);
    this.forget(record);
    if (record.killedFor === undefined && name === this.packages.home?.name) this.restartHome();
  }

  /** The attach may come before the zygote's reply has been read, so the sequence number finds the record. */
  private async attachApplication({ pid }: Caller, thread: Binder, seq: number): Promise<void> {
    const record = [...this.processes.values()].find((candidate) => candidate.seq === seq);
    const started = await (await record?.session)?.started;
    const isIts = started && (started.pid === pid || (record?.isWrapped && descendsFrom(pid, started.pid)));
    if (!record?.attach || !isIts) {
      log.w(`No pending application record for pid ${pid}; dropping process`);
      writeEvent('am_drop_process', pid);
      throw new Error(`No pending application record for pid ${pid}`);
    }
    writeEvent('am_proc_bound', USER, pid, record.info.name);
    record.attach(thread);
    record.attach = undefined;
  }

  private async forceStop(caller: Caller, name: string): Promise<boolean> {
    if (this.hasAndroidIds && caller.uid >= FIRST_APP_ID)
      throw new Error(`Permission Denial: uid ${caller.uid} may not stop apps`);
    const record = this.processes.get(name);
    if (record) await this.kill(record, `stop ${name}`);
    else this.findPackage(name);
    return record !== undefined;
  }

  private async kill(record: ProcessRecord, reason: string): Promise<void> {
    record.killedFor = reason;
    this.forget(record);
    log.i(`Killing ${record.info.name}: ${reason}`);
    writeEvent('am_kill', USER, record.info.name, reason);
    await record.session.then(
      (session) => session.terminate(),
      () => {},
    );
  }

  private forget(record: ProcessRecord): void {
    if (this.processes.get(record.info.name) === record) this.processes.delete(record.info.name);
  }

  /** A call that fails because the app has died says less than the exit status does. */
  private explain(error: Error, record: ProcessRecord): Promise<never> {
    return error.name === 'DeadObjectException' ? this.untilDeath(record) : Promise.reject(error);
  }

  private async untilDeath(record: ProcessRecord): Promise<never> {
    const how = await record.session
      .then(({ exited }) => exited)
      .then(describeExit, (error) => `has failed: ${messageOf(error)}`);
    throw new Error(`${record.info.name} ${record.killedFor ? `was killed (${record.killedFor})` : how}`);
  }

  private restartHome(): void {
    const isCrashing = performance.now() - this.homeDiedAt < MIN_CRASH_INTERVAL_MS;
    this.homeDiedAt = performance.now();
    if (isCrashing) log.w('The home app has died twice within a minute, and is left down.');
    else void this.startHome();
  }
}
