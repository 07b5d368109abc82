// Starts the process of a service: its program, sockets, environment and identity.
import { type ChildProcess, spawn } from 'node:child_process';
import { chmodSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { setPriority } from 'node:os';
import { dirname, join } from 'node:path';
import { attempt } from '../core/attempt';
import { close } from '../linux/descriptors';
import { ENLIST, type Guardian } from '../linux/guardian';
import { bindTo, listen } from '../linux/unix-socket';
import { socketVariable } from '../protocol/sockets';
import type { Rom } from '../rom/rom';
import { Log } from '../runtime/log';
import { BINDER_SOCKET } from '../runtime/root';
import { messageOf } from '../runtime/usage';
import { androidId } from './android-ids';
import { APP_PROCESS, findWhyUnrunnable, isDevicesTree, SERVICE_MANAGER } from './programs';
import type { Properties } from './properties';
import type { RootFiles } from './root-files';
import type { ServiceDefinition, SocketDefinition } from './service-definition';
import { startVmCommand } from './vm-properties';

/** After stdio and the guardian's input. */
const FIRST_SOCKET = 4;
const NODE = '/system/bin/node';
/** A word that is an absolute path, or an option whose value is one. */
const PATH_ARGUMENT = /^(-X[\w-]+:|--?[\w.-]+=|)(\/.*)$/s;

const log = new Log('init');

export class MissingProgram extends Error {}

export class Launcher {
  constructor(
    private readonly files: RootFiles,
    private readonly rom: Rom,
    private readonly properties: Properties,
    private readonly guardian: Guardian,
    /** What `export` adds to. */
    readonly environment: Map<string, string>,
  ) {}

  launch(service: ServiceDefinition): ChildProcess {
    const environment = new Map([...this.environment, ...service.environment]);
    const command = this.withIdentity(service, this.commandOf(service, environment));
    log.i(`starting service '${service.name}'...`);
    const fds: number[] = [];
    try {
      for (const socket of service.sockets) {
        environment.set(socketVariable(socket.name), String(FIRST_SOCKET + fds.length));
        fds.push(this.createSocket(socket));
      }
      const child = spawn('/bin/sh', [...ENLIST, ...command], {
        cwd: this.files.root.folder,
        env: Object.fromEntries(environment),
        detached: true,
        stdio: ['ignore', 'pipe', 'pipe', this.guardian.input, ...fds],
      });
      child.on('error', () => {});
      if (child.pid === undefined) throw new Error('there is no room for another process');
      this.settle(service, child.pid);
      return child;
    } catch (error) {
      this.removeSockets(service);
      throw error;
    } finally {
      fds.forEach(close);
    }
  }

  removeSockets({ sockets }: ServiceDefinition): void {
    // One that cannot be removed could not be made either.
    for (const { name } of sockets) attempt(() => rmSync(this.socketPath(name), { force: true }));
  }

  private commandOf({ program, args: words }: ServiceDefinition, environment: Map<string, string>): string[] {
    const { root } = this.files;
    const args = words.map((word, index) => {
      const expanded = this.properties.expand(word);
      const [, option, path] = PATH_ARGUMENT.exec(expanded) ?? [];
      const isList = /^-(?:cp|classpath)$/.test(words[index - 1] ?? '') || option === '-Djava.class.path=';
      return path === undefined ? expanded : option + (isList ? root.resolveAll(path).join(':') : root.resolve(path));
    });
    if (APP_PROCESS.test(program))
      return startVmCommand(program, args, this.properties, this.files, this.rom, environment);
    if (program === SERVICE_MANAGER) return [process.execPath, join(__dirname, 'servicemanager.js')];
    if (program === NODE) return [process.execPath, ...args];
    const file = root.resolve(program);
    if (!this.files.exists(program) || !statSync(file).isFile()) throw new MissingProgram(`Cannot find '${program}'`);
    if (/\.[cm]?js$/.test(file)) return [process.execPath, file, ...args];
    const why =
      findWhyUnrunnable(file) ?? (isDevicesTree(this.files) ? "of a device's tree, only JavaScript is run" : undefined);
    if (why !== undefined) throw new MissingProgram(`Cannot run '${program}': ${why}`);
    return [file, ...args];
  }

  /** Node cannot set the groups of a process that it starts, so a step of its own does. */
  private withIdentity({ user = 'root', groups, program }: ServiceDefinition, command: string[]): string[] {
    if (!this.files.hasAndroidIds) return command;
    const [uid, gid = 0, ...others] = [user, ...groups].map(androidId);
    const identity = JSON.stringify({ uid, gid, groups: others });
    if (program === SERVICE_MANAGER) return [...command, identity];
    return [process.execPath, join(__dirname, 'become.js'), identity, ...command];
  }

  private socketPath(name: string): string {
    const path = this.files.toChange(`/dev/socket/${name}`, false);
    if (path === this.files.root.resolve(BINDER_SOCKET)) throw new Error(`the socket '${name}' is init's own`);
    return path;
  }

  private createSocket({ name, type, listens, mode, owners }: SocketDefinition): number {
    if (name.includes('/')) mkdirSync(this.files.toChange(dirname(`/dev/socket/${name}`)), { recursive: true });
    const path = this.socketPath(name);
    rmSync(path, { force: true });
    this.guardian.noteSocket(path);
    const fd = bindTo(path, type);
    try {
      this.files.changeOwner(`/dev/socket/${name}`, owners);
      chmodSync(path, mode & 0o777);
      return listens ? listen(fd) : fd;
    } catch (error) {
      close(fd);
      throw error;
    }
  }

  /** A failure here is only logged. */
  private settle({ name, priority = 0, pidFiles }: ServiceDefinition, pid: number): void {
    const steps = pidFiles.map((file) => () => this.files.write(file, String(pid)));
    // A priority above that of the user's other programs is part of asking for Android's ids.
    if (priority > 0 || (priority < 0 && this.files.hasAndroidIds)) steps.push(() => setPriority(pid, priority));
    for (const step of steps) {
      try {
        step();
      } catch (error) {
        log.d(`service '${name}': ${this.files.root.shorten(messageOf(error))}`);
      }
    }
  }
}
