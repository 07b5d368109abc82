// Tells a signal that was sent to this process's whole group from one that was sent to it alone, as no siginfo does.
// The witness is a second member of the group. It blocks every signal, so what it has been sent stays to be read.
import { attempt } from '../core/attempt';
import { close, pipe } from './descriptors';
import { type CFunction, declare } from './ffi';
import { libc, systemError } from './libc';
import { procField } from './proc';

const SIG_SETMASK = 2;
const SIGKILL = 9;
/** Room for a `sigset_t`, and for a `posix_spawn_file_actions_t`. */
const STRUCT_BYTES = 128;

let addDup2: CFunction | undefined;
let spawn: CFunction | undefined;

/** It ends with `lifeline`. Loading `child_process` would take a sixth of a Node's start. */
function startWitness(lifeline: number): number {
  addDup2 ??= declare('int posix_spawn_file_actions_adddup2(void*, int, int)');
  spawn ??= declare('int posix_spawn(void*, const char*, void*, void*, const char**, const char**)');
  const [actions, mask, pid] = [new Uint8Array(STRUCT_BYTES), new Uint8Array(STRUCT_BYTES), new Int32Array(1)];
  addDup2(actions, lifeline, 0);
  libc.pthread_sigmask(SIG_SETMASK, new Uint8Array(STRUCT_BYTES).fill(0xff), mask);
  const error = spawn(pid, '/bin/sh', actions, null, ['zygote-witness', '-c', 'read line', null], [null]);
  libc.pthread_sigmask(SIG_SETMASK, mask, null);
  if (error !== 0) throw systemError('start /bin/sh', error);
  return pid[0] as number;
}

function endWitness(pid: number): void {
  libc.kill(pid, SIGKILL);
  libc.waitpid(pid, null, 0);
}

/** The standard signals, as bits. */
const pendingIn = (pid: number): number => Number.parseInt(procField(pid, 'status', 'ShdPnd')?.slice(-8) ?? '0', 16);

export class GroupWitness {
  private readonly lifeline = pipe();
  private pid: number;
  /** Read from earlier witnesses, and not yet asked for. */
  private seen = 0;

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
    const bit = 1 << (signal - 1);
    if (pendingIn(this.pid) & bit) this.renew();
    const hasSeen = (this.seen & bit) !== 0;
    this.seen &= ~bit;
    return hasSeen;
  }

  /** The signals that `hasSeen` would say yes to. */
  listSeen(): number[] {
    const seen = this.seen | pendingIn(this.pid);
    return seen === 0
      ? []
      : Array.from({ length: 31 }, (_, bit) => bit + 1).filter((signal) => seen & (1 << (signal - 1)));
  }

  end(): void {
    endWitness(this.pid);
    this.lifeline.forEach(close);
  }

  /** Only a new witness can see the same signal again. Without room for one, the old one goes on saying yes. */
  private renew(): void {
    const old = this.pid;
    this.pid = attempt(() => startWitness(this.lifeline[0])) ?? old;
    this.seen |= pendingIn(old);
    if (old !== this.pid) endWitness(old);
  }
}
