// Has a zygote's child run the command, and stands in for that child before the shell.
import { writeSync } from 'node:fs';
import { release, writeAll } from '../linux/descriptors';
import { type Family, killFamily } from '../linux/family';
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
/** A terminal sends the first five to the whole foreground job. */
const FROM_TERMINAL = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTSTP: 20, SIGWINCH: 28 };
const RELAYED = { ...FROM_TERMINAL, SIGUSR1: 10, SIGUSR2: 12, SIGALRM: 14, SIGTERM: 15 };

class WarmRun {
  private state: 'starting' | 'running' | 'declined' = 'starting';
  private text = '';
  private family: Family | undefined;
  private readonly cleanUps: (() => void)[] = [];

  constructor(
    private readonly fd: number,
    private readonly hasTerminal: boolean,
    private readonly onDeclined: () => void,
  ) {}

  /** The listeners come first: a command that has said that it is ready must get its signals. */
  start(request: Uint8Array, fds: readonly number[]): void {
    for (const [name, number] of Object.entries(RELAYED)) {
      const relay = (): void => this.relay(number, this.hasTerminal && name in FROM_TERMINAL);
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

  private relay(signal: number, toGroup: boolean): void {
    this.catchUp();
    if (this.state === 'running') this.signal(toGroup ? -signal : signal);
    else if (signal === RELAYED.SIGTSTP) stopBy(signal);
    else if (signal !== RELAYED.SIGWINCH && signal !== RELAYED.SIGUSR1) endWith(signal);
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
      this.family = event.family && { pid: event.pid, ...event.family };
    } else if (this.state !== 'running') this.decline();
    else if ('status' in event) endWith(event.status);
    else if ('stopped' in event) {
      stopBy(event.stopped);
      this.signal(-SIGCONT);
    }
  }

  private lose(): void {
    if (this.state !== 'running') {
      this.decline();
      return;
    }
    writeSync(2, 'zygote: the zygote was killed, and this command with it\n');
    void Promise.resolve(this.family && killFamily(this.family)).then(() => endWith(SIGKILL));
  }

  private decline(): void {
    if (this.state === 'declined') return;
    this.state = 'declined';
    for (const cleanUp of this.cleanUps) cleanUp();
    this.onDeclined();
  }
}

/** Never comes back, unless by `onDeclined`: then nothing of the command has run. */
export function runWarm(command: Command, plan: Plan, env: string[], onDeclined: () => void): void {
  let fd: number;
  let request: Uint8Array;
  try {
    const args = [command.path, ...command.args];
    const extension = { cwd: plan.cwd, env, umask: process.umask(), args, run: plan.descriptors };
    request = encodeRequest(['--runtime-args', encodeExtension(extension)]);
    // The folder is this user's alone, so whoever serves the socket is too.
    fd = connect(`${plan.folder}/${poolSocketName(PRIMARY_SOCKET_NAME)}`);
  } catch {
    onDeclined();
    return;
  }
  new WarmRun(fd, plan.hasTerminal, onDeclined).start(request, [0, 1, 2, ...plan.descriptors]);
}
