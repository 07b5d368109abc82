// The client of a zygote's sockets: the pool's first, then the zygote's own.
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../client/backend';
import type { Job } from '../../client/job';
import { attempt } from '../../core/attempt';
import { close, openDevNull } from '../../linux/descriptors';
import { libc } from '../../linux/libc';
import { connect, peerCredentials, send, socketPair } from '../../linux/unix-socket';
import { openSocket } from '../../node/streams';
import { encodeRequest } from '../../protocol/request';
import { PRIMARY_SOCKET_NAME, poolSocketName } from '../../protocol/sockets';
import { UsageError } from '../../runtime/usage';
import { Session } from './session';

const BUSY_RETRY_MS = 5;

/** A request on its way, with the client's ends of the child's descriptors. */
export interface Launched {
  session: Session;
  /** For stdin, stdout and stderr; undefined where there is no pipe. */
  pipes: (number | undefined)[];
  channel: number;
}

export class ZygoteProcess {
  private readonly poolPath: string | undefined;

  /** `explainLoss` words the error for a zygote that does not answer. */
  constructor(
    readonly socketPath: string,
    private readonly trustedUid: number | undefined,
    private readonly explainLoss: (cause?: unknown) => Promise<Error>,
  ) {
    const name = basename(socketPath);
    const hasPool = !socketPath.startsWith('\0') && [PRIMARY_SOCKET_NAME, 'zygote_secondary'].includes(name);
    this.poolPath = hasPool ? join(dirname(socketPath), poolSocketName(name)) : undefined;
  }

  /** Sends a command and resolves to what `decode` makes of the reply, once that is not undefined. */
  async query<T>(command: string, decode: (reply: Buffer) => T | undefined, signal: AbortSignal): Promise<T> {
    const socket = openSocket(await this.connectToZygote(signal), true, true);
    const abandon = (): void => void socket.destroy();
    signal.addEventListener('abort', abandon);
    socket.write(encodeRequest([command]));
    try {
      let reply = Buffer.alloc(0);
      for await (const chunk of socket) {
        reply = Buffer.concat([reply, chunk]);
        const decoded = decode(reply);
        if (decoded !== undefined) return decoded;
      }
    } catch {
      // A reset says no more than an early end does.
    } finally {
      signal.removeEventListener('abort', abandon);
    }
    signal.throwIfAborted();
    throw await this.explainLoss();
  }

  /** The request is on the wire before this first yields, unless the zygote's backlog is full. It is never sent twice. */
  async start({ request, stdio }: Job, signal: AbortSignal): Promise<Launched> {
    const mine: number[] = [];
    const theirs: number[] = [];
    const pair = (): [mine: number, theirs: number] => {
      const ends = socketPair();
      mine.push(ends[0]);
      theirs.push(ends[1]);
      return ends;
    };
    try {
      const ends = stdio.map((item): [number | undefined, number] => {
        if (item === 'pipe') return pair();
        if (item === 'ignore') theirs.push(openDevNull());
        return [undefined, item === 'ignore' ? (theirs.at(-1) as number) : item];
      });
      const [channel, childChannel] = pair();
      const fd = this.connectToPool() ?? (await this.connectToZygote(signal));
      mine.push(fd);
      const sent = await this.sendRequest(fd, request, [...ends.map(([, end]) => end), childChannel]);
      return {
        session: new Session(fd, request.subarray(sent), this.explainLoss),
        pipes: ends.map(([end]) => end),
        channel,
      };
    } catch (error) {
      mine.forEach(close);
      throw error;
    } finally {
      theirs.forEach(close);
    }
  }

  /** For an extended request without stdio, whose child writes to the zygote's log. */
  async startLogged(request: Uint8Array): Promise<Session> {
    const fd = this.connectToPool() ?? (await this.connectToZygote(new AbortController().signal));
    try {
      return new Session(fd, request.subarray(await this.sendRequest(fd, request, [])), this.explainLoss);
    } catch (error) {
      close(fd);
      throw error;
    }
  }

  private async sendRequest(fd: number, request: Uint8Array, fds: readonly number[]): Promise<number> {
    try {
      const sent = send(fd, request, fds);
      // The kernel tends to wake the child on this core, where it would wait while its streams are being set up.
      libc.sched_yield();
      return sent;
    } catch (error) {
      if (codeOf(error) === 'EBADF')
        throw new UsageError(`stdio names a descriptor that is not open: ${fds.slice(0, 3)}`);
      throw codeOf(error) === 'EPIPE' || codeOf(error) === 'ECONNRESET' ? await this.explainLoss(error) : error;
    }
  }

  private connectToPool(): number | undefined {
    return attempt(() => (this.poolPath === undefined ? undefined : this.open(this.poolPath)));
  }

  private async connectToZygote(signal: AbortSignal): Promise<number> {
    for (;;) {
      try {
        return this.open(this.socketPath);
      } catch (error) {
        if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ECONNREFUSED') throw await this.explainLoss(error);
        if (codeOf(error) !== 'EAGAIN') throw error;
      }
      await sleep(BUSY_RETRY_MS);
      signal.throwIfAborted();
    }
  }

  /** A request carries the environment and the terminal, so it goes only to a zygote that is trusted. */
  private open(path: string): number {
    const fd = connect(path);
    const { uid } = peerCredentials(fd);
    if (uid === 0 || uid === this.trustedUid || uid === process.geteuid?.()) return fd;
    close(fd);
    const message = `${path} is served by uid ${uid}, which is neither root nor you. To trust it, pass { uid: ${uid} }.`;
    throw Object.assign(new Error(message), { code: 'EPERM' });
  }
}
