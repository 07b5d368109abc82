// Signals as a descriptor, so that the select loop learns of them in its poll.
import { constants } from 'node:os';
import { own } from './descriptors';
import { check, libc, O_CLOEXEC, O_NONBLOCK } from './libc';
import { listOwnThreads, procField } from './proc';

const { SIGCHLD, SIGHUP, SIGINT, SIGTERM } = constants.signals;
const SIG_BLOCK = 0;
const SIG_UNBLOCK = 1;
const WNOHANG = 1;
const WUNTRACED = 2;
const PR_SET_PDEATHSIG = 1;
const SIGINFO_WORDS = 32;

const watched = new Uint32Array(32);
watched[0] = [SIGCHLD, SIGHUP, SIGINT, SIGTERM].reduce((mask, signal) => mask | (1 << (signal - 1)), 0);
const allButSigterm = watched.map((word, index) => (index === 0 ? word & ~(1 << (SIGTERM - 1)) : word));
let sigtermHolder: number | undefined;
const infos = new Uint32Array(4 * SIGINFO_WORDS);
const status = new Int32Array(1);

/** Threads started from now on inherit the mask. */
export function blockSignals(): void {
  libc.pthread_sigmask(SIG_BLOCK, watched, null);
}

/** Has the select loop look for ended children, whose signal is lost while signals are not blocked. */
export function requestReaping(): void {
  libc.kill(libc.getpid(), SIGCHLD);
}

export function unblockSignals(): void {
  const isHolding = sigtermHolder !== undefined && sigtermHolder === libc.getpid();
  libc.pthread_sigmask(SIG_UNBLOCK, isHolding ? allButSigterm : watched, null);
}

/** Once blocked, SIGTERM waits for the select loop even while user code runs. Children are not affected. */
export function holdSigterm(): void {
  sigtermHolder = libc.getpid();
}

export function openSignalDescriptor(): number {
  return own(check(libc.signalfd(-1, watched, O_CLOEXEC | O_NONBLOCK), 'watch signals'));
}

/** Takes the pending signals, and returns one that asks the process to end, if any does. */
export function readEndingSignal(fd: number): number | undefined {
  const words = libc.read(fd, infos, infos.byteLength) / 4;
  for (let at = 0; at < words; at += SIGINFO_WORDS) if (infos[at] !== SIGCHLD) return infos[at];
  return undefined;
}

/** A thread older than the zygote's own code, such as one that `--import` started, can swallow SIGCHLD. */
export function everyThreadBlocksSignals(): boolean {
  return listOwnThreads().every((tid) => {
    const mask = procField('self', `task/${tid}/status`, 'SigBlk');
    // Without one, the thread has ended since the listing.
    return mask === undefined || (BigInt(`0x${mask}`) & (1n << BigInt(SIGCHLD - 1))) !== 0n;
  });
}

/** Waits for `pid` to end. Without one, takes the news of any child that has ended or stopped. */
export function reap(pid?: number): { pid: number; status: number } | undefined {
  const reaped = libc.waitpid(pid ?? -1, status, pid === undefined ? WNOHANG | WUNTRACED : 0);
  return reaped > 0 ? { pid: reaped, status: status[0] as number } : undefined;
}

/** Has the kernel send `signal` when `parent` ends. A change of uid undoes this. */
export function followParent(parent: number, signal: number): void {
  check(libc.prctl(PR_SET_PDEATHSIG, signal, 0, 0, 0), 'follow the parent');
  if (process.ppid !== parent) libc.kill(libc.getpid(), signal);
}
