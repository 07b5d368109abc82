// A zygote's clients, and the children that live no longer than their connections.
import { constants } from 'node:os';
import { close } from '../linux/descriptors';
import { encodeEvent } from '../protocol/extension';
import { Log } from '../runtime/log';
import type { Children } from './children';
import { MemoryLimits } from './memory-limits';
import type { SelectLoop } from './select-loop';
import { type ConnectionOwner, ZygoteConnection } from './zygote-connection';

/** In place of a child's pid, on a connection that is still owed the status. */
const NOBODY = 0;

const log = new Log('ZygoteServer');

export class Connections implements ConnectionOwner {
  /** Oldest first. */
  readonly all = new Set<ZygoteConnection>();
  private readonly memoryLimits: MemoryLimits;

  constructor(
    readonly loop: SelectLoop,
    private readonly children: Children,
    readonly processCommand: ConnectionOwner['processCommand'],
  ) {
    this.memoryLimits = new MemoryLimits(loop);
  }

  add(fd: number, isPoolSocket: boolean): ZygoteConnection | undefined {
    try {
      const connection = new ZygoteConnection(fd, isPoolSocket, this);
      this.all.add(connection);
      return connection;
    } catch (error) {
      log.e((error as Error).message);
      close(fd);
      return undefined;
    }
  }

  forget(connection: ZygoteConnection): void {
    this.all.delete(connection);
    if (connection.child !== undefined) this.children.end(connection.child);
  }

  /** The connection will carry the child's exit status, and closing it kills the child and its family. */
  tie(pid: number, connection: ZygoteConnection, hasJobControl: boolean, memoryCeiling?: number): void {
    let overMemory: true | undefined;
    const onExcess = (): void => {
      overMemory = true;
      this.children.end(pid);
    };
    if (memoryCeiling !== undefined) this.memoryLimits.watch(pid, memoryCeiling, onExcess);
    Object.assign(connection, { child: pid, hasJobControl });
    this.children.watch(pid, {
      onReaped: () => {
        this.memoryLimits.forget(pid);
        connection.child = NOBODY;
      },
      onExit: (status) => {
        connection.child = undefined;
        connection.replyAndClose(encodeEvent({ status, overMemory }));
      },
      onStop: (stopped) => {
        // Whoever sends SIGSTOP continues the child itself.
        if (hasJobControl && stopped !== constants.signals.SIGSTOP) connection.reply(encodeEvent({ stopped }));
      },
    });
  }

  /** Takes over the client of a pooled child. Without room for its connection, the child cannot be kept either. */
  adopt(pid: number, fd: number | undefined, hasJobControl: boolean, memoryCeiling?: number): void {
    if (fd === undefined) log.e(`Out of descriptors. Killing process ${pid}, whose client cannot be kept.`);
    const connection = fd === undefined ? undefined : this.add(fd, true);
    if (connection) this.tie(pid, connection, hasJobControl, memoryCeiling);
    else this.children.end(pid);
  }
}
