// One extended request's connection: it brings the pid and the exit status, and takes signals.
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { exitError } from '../../client/backend';
import { type Family, killFamily } from '../../linux/family';
import { send } from '../../linux/unix-socket';
import { decodeWaitStatus, type ExitStatus } from '../../linux/wait-status';
import { JsonLineReader, openSocket } from '../../node/streams';
import { type ChildEvent, END_JOB } from '../../protocol/extension';
import { encodeRequest } from '../../protocol/request';

/** How long a zygote may take to report a kill before the client stops waiting and hangs up, which kills too. */
const KILL_WAIT_MS = 1000;

export interface Start {
  pid: number;
  pooled: boolean;
}

/** A signal for the `job` is meant to end it: its family is killed once the child has gone. */
type Target = 'job' | 'child';

export class Session {
  readonly started: Promise<Start>;
  readonly exited: Promise<ExitStatus>;
  isOverMemory = false;
  private readonly socket: Socket;
  private state: 'starting' | 'running' | 'over' = 'starting';
  private hasStarted = false;
  /** A signal may follow the request only once that has been taken. */
  private earlySignal: [signal: number, target: Target] | undefined;
  private family: Family | undefined;

  /** `rest` is the part of the request that the socket has not taken yet. */
  constructor(
    private readonly fd: number,
    rest: Uint8Array,
    explainLoss: () => Promise<Error>,
  ) {
    this.socket = openSocket(fd, true, true);
    if (rest.length > 0) this.socket.write(rest);
    let onStart: (start: Start) => void;
    this.exited = new Promise((resolve, reject) => {
      const end = (settle: () => void): void => {
        if (this.state === 'over') return;
        this.state = 'over';
        this.socket.destroy();
        settle();
      };
      const events = new JsonLineReader();
      const onEvent = (event: ChildEvent): void => {
        this.isOverMemory ||= 'overMemory' in event;
        if ('status' in event) end(() => resolve(decodeWaitStatus(event.status)));
        else if ('error' in event) end(() => reject(Object.assign(new Error(event.error), { code: event.code })));
        else if ('pid' in event && this.state === 'starting') {
          this.state = 'running';
          this.hasStarted = true;
          if (this.earlySignal !== undefined) this.signal(...this.earlySignal);
          const { pid, pooled, family } = event;
          this.family = family && { pid, ...family };
          onStart({ pid, pooled });
        }
      };
      this.socket.on('data', (chunk) => {
        try {
          for (const event of events.push(chunk)) onEvent(event as ChildEvent);
        } catch (cause) {
          end(() => reject(new Error('the socket is served by something that is not this kind of zygote', { cause })));
        }
      });
      // A zygote that is killed takes its children along, but not theirs.
      const lose = async (): Promise<void> => {
        if (this.family) await killFamily(this.family);
        reject(await explainLoss());
      };
      this.socket.on('close', () => end(lose));
    });
    this.started = new Promise((resolve, reject) => {
      onStart = resolve;
      this.exited.then((status) => {
        const why = status.signal === 'SIGALRM' ? ": a limit on processes or memory left no room for V8's threads" : '';
        if (!this.hasStarted) reject(exitError('the child', status, `before it could start the job${why}`));
      }, reject);
    });
    this.started.catch(() => {});
  }

  /** Returns false if the child has ended. */
  signal(signal: number, target: Target = 'job'): boolean {
    if (this.state === 'starting') this.earlySignal = [signal, target];
    if (this.state !== 'running' || this.socket.destroyed) return this.state === 'starting';
    try {
      // Past Node's stream, where a failed write would throw away an exit status that is waiting to be read.
      send(this.fd, encodeRequest([`--signal=${signal}`, ...(target === 'job' ? [END_JOB] : [])]));
      return true;
    } catch {
      return false;
    }
  }

  /** Kills the child and its family, and waits until they are gone. */
  async terminate(): Promise<void> {
    if (this.state === 'starting') this.socket.destroy();
    else this.signal(constants.signals.SIGKILL);
    const timer = setTimeout(() => this.socket.destroy(), KILL_WAIT_MS);
    if (!this.socket.closed) await new Promise((resolve) => this.socket.once('close', resolve));
    clearTimeout(timer);
  }
}
