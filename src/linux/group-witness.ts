// Tells a signal that was sent to this process's whole group from one that was sent to it alone, as no siginfo does.
// The witness is a second member of the group. It blocks every signal, so what it has been sent stays to be read.
import { attempt } from '../core/attempt';
import { close, pipe } from './descriptors';
import { libc } from './libc';
import { procField } from './proc';
import { spawn } from './spawn';

const SIGKILL = 9;
const SIGCONT = 18;
/** SIGCONT, and the three stops that can be blocked. The kernel drops one kind when the other comes. */
const JOB_CONTROL = [SIGCONT, 20, 21, 22];

/** It ends with `lifeline`. */
const startWitness = (lifeline: number): number =>
  spawn('/bin/sh', ['zygote-witness', '-c', 'read line'], {
    env: [],
    descriptors: [[lifeline, 0]],
    blocksSignals: true,
  });

function endWitness(pid: number): void {
  libc.kill(pid, SIGKILL);
  libc.waitpid(pid, null, 0);
}

/** The standard signals. */
function pendingIn(pid: number): number[] {
  const bits = Number.parseInt(procField(pid, 'status', 'ShdPnd')?.slice(-8) ?? '0', 16);
  return bits === 0
    ? []
    : Array.from({ length: 31 }, (_, bit) => bit + 1).filter((signal) => bits & (1 << (signal - 1)));
}

export class GroupWitness {
  private readonly lifeline = pipe();
  private pid: number;
  /** Read from earlier witnesses, and not yet asked for. */
  private readonly seen: number[] = [];

  constructor() {
    try {
      this.pid = startWitness(this.lifeline[0]);
    } catch (error) {
      this.lifeline.forEach(close);
      throw error;
    }
  }

  /** Whether the group has been sent this signal since the last time. The kernel serves its newest member first. */
  hasSeen(signal: number): boolean {
    if (!this.seen.includes(signal) && pendingIn(this.pid).includes(signal)) this.renew();
    const at = this.seen.indexOf(signal);
    if (at >= 0) this.seen.splice(at, 1);
    return at >= 0;
  }

  /** Whether the whole group is continued while this process is in `stop`. */
  seesContinuation(stop: () => void): boolean {
    this.renew();
    stop();
    return pendingIn(this.pid).some((signal) => JOB_CONTROL.includes(signal));
  }

  /** The signals that `hasSeen` would say yes to. */
  listSeen(): number[] {
    return [...this.seen, ...pendingIn(this.pid)];
  }

  end(): void {
    endWitness(this.pid);
    this.lifeline.forEach(close);
  }

  /** Only a new witness can see the same signal again. Without room for one, the old one goes on saying yes. */
  private renew(): void {
    const old = this.pid;
    this.pid = attempt(() => startWitness(this.lifeline[0])) ?? old;
    this.seen.push(...pendingIn(old).filter((signal) => signal !== SIGCONT));
    if (old !== this.pid) endWitness(old);
  }
}
