// Has a zygote's child run the command, and stands in for that child before the shell.
import { writeSync } from 'node:fs';
import { close, release, waitFor, writeAll } from '../linux/descriptors';
import { type Family, killFamily } from '../linux/family';
import { GroupWitness } from '../linux/group-witness';
import { libc } from '../linux/libc';
import { stateOf } from '../linux/proc';
import { steadyNow } from '../linux/steady-clock';
import { connect, receive, send, shutdownReading } from '../linux/unix-socket';
import { endWith, readInBackground, stopBy } from '../node/mirror-child';
import { type ChildEvent, encodeExtension } from '../protocol/extension';
import { encodeRequest } from '../protocol/request';
import { PRIMARY_SOCKET_NAME, poolSocketName } from '../protocol/sockets';
import type { Command } from './command';
import type { Plan } from './plan';

/** Longer than a zygote takes to compile what it has just learnt. */
const START_WAIT_MS = 3000;
const SIGKILL = 9;
const SIGCONT = 18;
const RELAYED = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGQUIT: 3,
  SIGUSR1: 10,
  SIGUSR2: 12,
  SIGALRM: 14,
  SIGTERM: 15,
  SIGTSTP: 20,
  SIGWINCH: 28,
};
/** For a parent that has been put off a core between two signals. */
const SECOND_SIGNAL_WAIT_MS = 250;

class WarmRun {
  private state: 'starting' | 'running' | 'declined' = 'starting';
  private text = '';
  private pid = 0;
  private family: Family | undefined;
  /** Then it gets the job's signals by itself. Otherwise it leads a group, which stands for the job. */
  private isInOurGroup = false;
  private hasRelayedToPid = false;
  private readonly cleanUps: (() => void)[] = [];

  constructor(
    private readonly fd: number,
    private readonly witness: GroupWitness,
    private readonly onDeclined: () => void,
  ) {}

  /** The listeners come first: a command that has said that it is ready must get its signals. */
  start(request: Uint8Array, fds: readonly number[]): void {
    for (const [name, number] of Object.entries(RELAYED)) {
      const relay = (): void => this.relay(number);
      process.on(name, relay);
      this.cleanUps.push(() => process.off(name, relay));
    }
    try {
      this.cleanUps.push(readInBackground(release(this.fd), (chunk) => this.take(chunk)));
      writeAll(this.fd, request.subarray(send(this.fd, request, fds)));
    } catch {
      this.decline();
      return;
    }
    const timer = setTimeout(() => this.giveUpWaiting(), START_WAIT_MS);
    this.cleanUps.push(() => clearTimeout(timer));
  }

  /** A child that cannot send its pid runs nothing, and one that has sent it is seen here. */
  private giveUpWaiting(): void {
    this.catchUp();
    if (this.state !== 'starting') return;
    shutdownReading(this.fd);
    this.catchUp();
  }

  private catchUp(): void {
    for (let more = this.state === 'starting'; more; more &&= this.state === 'starting') {
      const received = receive(this.fd);
      more = received !== undefined;
      if (received) this.take(received.bytes.length > 0 ? received.bytes : undefined);
    }
  }

  private relay(signal: number): void {
    this.catchUp();
    if (this.state === 'declined') return;
    const isForJob = this.witness.hasSeen(signal);
    if (this.state === 'running') {
      this.hasRelayedToPid ||= !isForJob;
      if (!isForJob || !this.isInOurGroup) this.signal(isForJob ? -signal : signal);
    } else if (signal === RELAYED.SIGTSTP) stopBy(signal);
    else if (signal !== RELAYED.SIGWINCH && signal !== RELAYED.SIGUSR1) this.end(signal);
  }

  /** `timeout` signals its child and then the job. The command may have ended in between, and its processes not. */
  private relayLateSignals(): void {
    if (this.isInOurGroup || libc.kill(-this.pid, 0) < 0) return;
    const deadline = steadyNow() + (this.hasRelayedToPid ? SECOND_SIGNAL_WAIT_MS : 0);
    while (steadyNow() < deadline && stateOf(process.ppid) === 'R') waitFor([], 1);
    for (const signal of this.witness.listSeen()) libc.kill(-this.pid, signal);
  }

  /** The news may be old: a signal to the job can have stopped both, and continued both. */
  private mirrorStop(signal: number): void {
    if (stateOf(this.pid) !== 'T') return;
    const isJobContinued = this.witness.seesContinuation(() => stopBy(signal));
    if (!this.isInOurGroup) this.signal(-SIGCONT);
    else if (!isJobContinued) this.signal(SIGCONT);
  }

  private end(status: number): never {
    if (this.state === 'running') this.relayLateSignals();
    this.witness.end();
    return endWith(status);
  }

  private signal(signal: number): void {
    writeAll(this.fd, encodeRequest([`--signal=${signal}`]));
  }

  private take(chunk: Uint8Array | undefined): void {
    if (chunk === undefined) {
      this.lose();
      return;
    }
    const lines = (this.text + String.fromCharCode(...chunk)).split('\n');
    this.text = lines.pop() as string;
    for (const line of lines) this.handle(JSON.parse(line));
  }

  private handle(event: ChildEvent): void {
    if ('pid' in event) {
      this.state = 'running';
      this.pid = event.pid;
      this.isInOurGroup = libc.getpgid(event.pid) === libc.getpgid(0);
      this.family = event.family && { pid: event.pid, ...event.family };
    } else if (this.state !== 'running') this.decline();
    else if ('status' in event) this.end(event.status);
    else if ('stopped' in event) this.mirrorStop(event.stopped);
  }

  private lose(): void {
    if (this.state !== 'running') {
      this.decline();
      return;
    }
    writeSync(2, 'zygote: the zygote was killed, and this command with it\n');
    void Promise.resolve(this.family && killFamily(this.family)).then(() => this.end(SIGKILL));
  }

  private decline(): void {
    if (this.state === 'declined') return;
    this.state = 'declined';
    for (const cleanUp of this.cleanUps) cleanUp();
    this.witness.end();
    this.onDeclined();
  }
}

/** Never comes back, unless by `onDeclined`: then nothing of the command has run. */
export function runWarm(command: Command, plan: Plan, env: string[], onDeclined: () => void): void {
  let fd = -1;
  let witness: GroupWitness;
  let request: Uint8Array;
  try {
    const args = [command.path, ...command.args];
    const extension = { cwd: plan.cwd, env, umask: process.umask(), args, run: plan.descriptors };
    request = encodeRequest(['--runtime-args', encodeExtension(extension)]);
    // The folder is this user's alone, so whoever serves the socket is too.
    fd = connect(`${plan.folder}/${poolSocketName(PRIMARY_SOCKET_NAME)}`);
    witness = new GroupWitness();
  } catch {
    close(fd);
    onDeclined();
    return;
  }
  new WarmRun(fd, witness, onDeclined).start(request, [0, 1, 2, ...plan.descriptors]);
}
