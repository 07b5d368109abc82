// Where a zygote's two listeners come from: init's descriptors, or a folder.
import { mkdirSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { own } from '../linux/descriptors';
import { listen, listenOn } from '../linux/unix-socket';
import { poolSocketName, socketVariable } from '../protocol/sockets';
import { Log } from '../runtime/log';
import type { VmOptions } from '../runtime/vm-options';
import type { ListeningSockets } from './listeners';

const DEFAULT_MODE = 0o660;

const log = new Log('ZygoteServer');

export class ServerSockets {
  private readonly inherited = new Map<string, number>();
  private readonly folder: string | undefined;
  private readonly files: string[] = [];

  /** Claims init's descriptors at once, so that neither the preload nor a child learns of them. */
  constructor(
    private readonly name: string,
    private readonly options: VmOptions,
  ) {
    this.folder = options.socketDir === undefined ? undefined : resolve(options.socketDir);
    for (const socket of [name, poolSocketName(name)]) {
      const value = process.env[socketVariable(socket)];
      delete process.env[socketVariable(socket)];
      if (value === undefined || options.embedder !== undefined) continue;
      if (!/^\d{1,9}$/.test(value)) throw invalidSocket(socket);
      this.inherited.set(socket, own(Number(value)));
    }
    if (this.folder === undefined && !this.inherited.has(name)) throw invalidSocket(name);
  }

  open(): ListeningSockets {
    return {
      listener: this.openOne(this.name) as number,
      poolListener: this.openOne(poolSocketName(this.name)),
      areSocketsInherited: this.inherited.has(this.name),
    };
  }

  remove(): void {
    for (const file of this.files.splice(0)) rmSync(file, { force: true });
    try {
      if (this.folder !== undefined && this.options.embedder !== undefined) rmdirSync(this.folder);
    } catch {
      // It was never made, or the embedder has removed it.
    }
  }

  private openOne(socket: string): number | undefined {
    const fd = this.inherited.get(socket);
    if (fd !== undefined) {
      try {
        return listen(fd);
      } catch (cause) {
        throw invalidSocket(socket, cause);
      }
    }
    if (this.folder === undefined || this.inherited.has(this.name)) return undefined;
    const mode = this.options.socketMode ?? DEFAULT_MODE;
    // A mode that was asked for is of use only in a folder that others can enter.
    mkdirSync(this.folder, { recursive: true, mode: this.options.socketMode === undefined ? 0o700 : 0o755 });
    if (this.options.socketMode !== undefined && socket === this.name && (statSync(this.folder).mode & 0o011) === 0) {
      log.w(`Other users cannot enter ${this.folder}, so the sockets' mode does not let them in.`);
    }
    const listener = listenOn(join(this.folder, socket), mode);
    this.files.push(join(this.folder, socket));
    return listener;
  }
}

function invalidSocket(socket: string, cause?: unknown): Error {
  return new Error(`Socket unset or invalid: ${socketVariable(socket)}`, cause ? { cause } : undefined);
}
