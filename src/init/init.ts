// init: runs the actions of a root's rc files, and supervises its services until it is shut down.
import type { ChildProcess } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Guardian } from '../linux/guardian';
import { libc } from '../linux/libc';
import type { Rom } from '../rom/rom';
import { Log } from '../runtime/log';
import { Priority } from '../runtime/logcat';
import { PROPERTY_AREA } from '../runtime/root';
import { messageOf } from '../runtime/usage';
import { ActionQueue } from './action-queue';
import { loadRcFiles } from './boot-files';
import { BUILTINS, type BuiltinContext } from './builtins';
import { Launcher } from './launcher';
import { isControl, type Properties } from './properties';
import type { RootFiles } from './root-files';
import { Service, type State, type Supervisor } from './service';
import type { Command, ServiceDefinition } from './service-definition';
import { Timeline } from './timeline';
import { canPropertyChange, type Surroundings } from './waits';

/** What Android's own init.rc triggers on late-init. They stand in for a root that has no such action. */
const LATE_EVENTS = 'early-fs fs post-fs late-fs post-fs-data zygote-start early-boot boot';
const STOP_WAIT_MS = 3000;
const GROUP_POLL_MS = { dying: 2, leftBehind: 1000 };
const SIGKILL = 9;

const log = new Log('init');

export class Init implements Supervisor, BuiltinContext {
  readonly services = new Map<string, Service>();
  readonly timeline = new Timeline();
  readonly launcher: Launcher;
  readonly queue: ActionQueue;
  /** Emits `property` with a name and a value, `change` for that or a service's state, and `end` with an exit status. */
  readonly events = new EventEmitter().setMaxListeners(0);
  private readonly temporary = new Set<Service>();
  /** Process groups that may still have members. */
  private readonly groups = new Set<number>();
  private readonly skipped = new Set<string>();
  private readonly hasLateInit: boolean;
  private execs = 0;
  private isShuttingDown = false;

  constructor(
    readonly files: RootFiles,
    rom: Rom,
    readonly properties: Properties,
    private readonly guardian: Guardian,
    environment: Map<string, string>,
    private readonly isAttended: boolean,
  ) {
    const { actions, services } = loadRcFiles(properties, files, (keyword, origin) => this.skip(keyword, origin));
    for (const [name, definition] of services) this.services.set(name, new Service(definition, this));
    this.hasLateInit = actions.some(({ event }) => event === 'late-init');
    this.launcher = new Launcher(files, rom, properties, guardian, environment);
    this.queue = new ActionQueue(
      actions,
      properties,
      (command, title) => this.execute(command, title),
      this.beforeEvent,
    );
  }

  boot(): void {
    this.publishProperties();
    const late = this.hasLateInit ? ['late-init'] : LATE_EVENTS.split(' ');
    for (const event of ['early-init', 'init', ...late]) this.queue.push({ event });
    this.queue.push('properties');
  }

  /** Asks each service to end, kills those that do not, and resolves once all their processes are gone. */
  async shutDown(): Promise<void> {
    this.isShuttingDown = true;
    this.queue.close();
    const all = [...this.services.values(), ...this.temporary];
    for (const service of all) service.reset('SIGTERM');
    const impatience = setTimeout(() => all.map((service) => service.reset()), STOP_WAIT_MS);
    await Promise.all(all.map(({ exited }) => exited));
    clearTimeout(impatience);
    for (const group of this.groups) libc.kill(-group, SIGKILL);
    for (const deadline = performance.now() + STOP_WAIT_MS; this.forgetEmptyGroups() && performance.now() < deadline; )
      await sleep(GROUP_POLL_MS.dying);
  }

  service(name: string): Service {
    const service = this.services.get(name);
    if (!service) throw new Error(`service ${name} not found`);
    return service;
  }

  addTemporary(definition: ServiceDefinition): Service {
    for (const old of this.temporary) if (old.state === 'stopped') this.temporary.delete(old);
    const service = new Service({ ...definition, name: `exec ${++this.execs} (${definition.program})` }, this);
    this.temporary.add(service);
    return service;
  }

  setProperty(name: string, value: string): void {
    if (isControl(name)) {
      this.control(name, value);
      return;
    }
    this.properties.set(name, value);
    this.publishProperties();
    this.events.emit('property', name, value);
    this.events.emit('change');
    this.queue.push({ name, value });
  }

  async waitForProperty(name: string, value: string): Promise<void> {
    const advice = this.properties.values.has(name) ? '' : ' It is not set: set it in a property file, or with --prop.';
    for (let isFirst = true; this.properties.get(name) !== value; isFirst = false) {
      if (!canPropertyChange(name, this.surroundings()))
        return log.w(`Nothing here can set property '${name}' to '${value}', so the wait for it is passed.`);
      if (isFirst) log.w(`Waiting for property '${name}' to be '${value}'.${advice}`);
      await once(this.events, 'change');
    }
  }

  surroundings(): Surroundings {
    const services = [...this.services.values(), ...this.temporary];
    // A ROM's own rc files wait for nobody outside.
    const isRom = this.properties.values.has('ro.build.version.sdk') || this.skipped.has('mount');
    return { services, hasBooted: this.hasBooted(), isAttended: this.isAttended && !isRom };
  }

  /** On a device, mounting /data sets it, and up to Android 14 no zygote starts without it. */
  private readonly beforeEvent = (event: string): void => {
    if (event === 'zygote-start' && !this.properties.values.has('ro.crypto.state'))
      this.setProperty('ro.crypto.state', 'unencrypted');
  };

  launch(definition: ServiceDefinition): ChildProcess {
    if (this.isShuttingDown) throw new Error('init is shutting down');
    const child = this.launcher.launch(definition);
    const pid = child.pid as number;
    this.groups.add(pid);
    this.timeline.note(`start ${definition.name}`);
    this.timeline.relay(child.stdout as Readable, definition.name, pid, Priority.info);
    this.timeline.relay(child.stderr as Readable, definition.name, pid, Priority.warn);
    return child;
  }

  bury(definition: ServiceDefinition, pid: number, killsGroup: boolean): void {
    if (killsGroup) libc.kill(-pid, SIGKILL);
    this.launcher.removeSockets(definition);
    const check = (): unknown =>
      this.forgetEmptyGroups() && this.groups.has(pid) && setTimeout(check, GROUP_POLL_MS.leftBehind).unref();
    check();
  }

  announce(name: string, state: State): void {
    try {
      if (this.services.has(name)) this.setProperty(`init.svc.${name}`, state);
      else this.events.emit('change');
    } catch (error) {
      log.e(`cannot note that '${name}' is ${state}: ${messageOf(error)}`);
    }
  }

  runNow(commands: readonly Command[], title: string): void {
    for (const command of commands) void this.execute(command, title);
  }

  criticalWindow({ criticalWindow, name }: ServiceDefinition): number | undefined {
    try {
      const window = this.properties.expand(criticalWindow ?? 'off');
      if (window !== 'off' && !/^\d+$/.test(window)) throw new Error(`'${window}' is no number of minutes`);
      return window === 'off' ? undefined : Number(window);
    } catch (error) {
      log.e(`service '${name}' is not taken to be critical: ${messageOf(error)}`);
      return undefined;
    }
  }

  hasBooted(): boolean {
    return this.properties.get('sys.boot_completed') === '1';
  }

  fail(reason: string): void {
    log.e(`${reason}. A device would reboot now.`);
    this.events.emit('end', 1);
  }

  private control(name: string, value: string): void {
    const verb = name.slice('ctl.'.length);
    if (name === 'sys.powerctl') this.events.emit('end', 0);
    else if (verb === 'start' || verb === 'stop' || verb === 'restart') this.service(value)[verb]();
    else throw new Error(`Invalid control message '${name}'`);
  }

  private execute({ words: [keyword = '', ...args], origin }: Command, title: string): Promise<void> | undefined {
    const builtin = BUILTINS[keyword];
    if (!builtin || (keyword === 'chown' && !this.files.hasAndroidIds)) return void this.skip(keyword, origin);
    const report = (error: unknown): void => {
      const reason = this.files.root.shorten(messageOf(error));
      // Real files write to hundreds of the kernel's, which are not here.
      const level = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'd' : 'w';
      log[level](`Command '${[keyword, ...args].join(' ')}' action=${title} (${origin}) failed: ${reason}`);
    };
    try {
      const result = builtin(this, args.map((word) => this.properties.expand(word)) as [string, string]);
      return result instanceof Promise ? result.catch(report) : undefined;
    } catch (error) {
      return void report(error);
    }
  }

  private skip(keyword: string, origin: string): void {
    if (!this.skipped.has(keyword)) log.i(`${origin}: '${keyword}' has no meaning here, and is skipped`);
    this.skipped.add(keyword);
  }

  /** Returns whether any is left. */
  private forgetEmptyGroups(): boolean {
    for (const group of this.groups)
      if (libc.kill(-group, 0) < 0 && this.groups.delete(group)) this.guardian.forget(-group);
    return this.groups.size > 0;
  }

  /** Other processes read them from this file, without a call. */
  private publishProperties(): void {
    const draft = this.files.toChange(`${PROPERTY_AREA}.new`);
    writeFileSync(draft, JSON.stringify([...this.properties.values]), { mode: 0o644 });
    renameSync(draft, this.files.toChange(PROPERTY_AREA, false));
  }
}
