// The right to become any uid and gid of a range, and no other: two capabilities, held in by a seccomp filter.
import { ARCH } from './architecture';
import { forbidNewPrivileges, keepCapabilities } from './credentials';
import { addressOf } from './ffi';
import { check, libc } from './libc';
import { procField } from './proc';
import { setKillOfLastResort } from './process-group';
import { followParent } from './signals';

export interface IdRange {
  start: number;
  end: number;
}

/** CAP_SETGID and CAP_SETUID. */
export const ID_CAPABILITIES = (1n << 6n) | (1n << 7n);

type Instruction = [code: number, ifTrue: number, ifFalse: number, value: number];

const [LOAD, IF_EQUAL, IF_ABOVE, IF_AT_LEAST, IF_ANY_BIT, RETURN] = [0x20, 0x15, 0x25, 0x35, 0x45, 0x06];
const [NUMBER, ARCHITECTURE, ARGUMENTS] = [0, 4, 16];
const [EPERM, ENOSYS] = [1, 38];
const ALLOW: Instruction = [RETURN, 0, 0, 0x7fff0000];
const UNCHANGED = 2 ** 32 - 1;
const CLONE_NEWUSER = 0x10000000;
/** From here on lie the calls of x32, a second table. */
const FIRST_FOREIGN_CALL = 0x40000000;
const PR_GET_PDEATHSIG = 2;

const fail = (errno: number): Instruction => [RETURN, 0, 0, 0x50000 | errno];
const load = (offset: number): Instruction => [LOAD, 0, 0, offset];

function buildFilter({ start, end }: IdRange): Instruction[] {
  const { syscalls } = ARCH;
  const checkIds = (count: number, own: number): Instruction[] =>
    Array.from({ length: count }, (_, index): Instruction[] => [
      load(ARGUMENTS + 8 * index),
      [IF_EQUAL, 4, 0, UNCHANGED],
      [IF_EQUAL, 3, 0, own],
      [IF_AT_LEAST, 0, 1, start],
      [IF_ABOVE, 0, 1, end],
      fail(EPERM),
    ]).flat();
  const [uid, gid] = [libc.geteuid(), libc.getegid()];
  // In a user namespace of its own, it could map the range to any ids.
  const withoutNamespace: Instruction[] = [load(ARGUMENTS), [IF_ANY_BIT, 0, 1, CLONE_NEWUSER], fail(EPERM)];
  const rules: [call: number, checks: Instruction[]][] = [
    [syscalls.setuid, checkIds(1, uid)],
    [syscalls.setfsuid, checkIds(1, uid)],
    [syscalls.setreuid, checkIds(2, uid)],
    [syscalls.setresuid, checkIds(3, uid)],
    [syscalls.setgid, checkIds(1, gid)],
    [syscalls.setfsgid, checkIds(1, gid)],
    [syscalls.setregid, checkIds(2, gid)],
    [syscalls.setresgid, checkIds(3, gid)],
    [syscalls.setgroups, [load(ARGUMENTS), [IF_EQUAL, 1, 0, 0], fail(EPERM)]],
    [syscalls.unshare, withoutNamespace],
    [syscalls.clone, withoutNamespace],
    // A filter cannot read its flags. The C library then takes `clone`.
    [syscalls.clone3, [fail(ENOSYS)]],
    [syscalls.setns, [fail(EPERM)]],
  ];
  return [
    ...([load(ARCHITECTURE), [IF_EQUAL, 1, 0, ARCH.auditNumber], fail(ENOSYS)] as Instruction[]),
    ...([load(NUMBER), [IF_AT_LEAST, 0, 1, FIRST_FOREIGN_CALL], fail(ENOSYS)] as Instruction[]),
    ...rules.flatMap(([call, checks]): Instruction[] => [[IF_EQUAL, 0, checks.length + 1, call], ...checks, ALLOW]),
    ALLOW,
  ];
}

/** Without CAP_KILL, which would reach every process, it signals one of the range as that user. */
function killAsOwner(pid: number, signal: number): boolean {
  const [owner, own, parent] = [Number(procField(pid, 'status', 'Uid')), libc.geteuid(), process.ppid];
  const deathSignal = new Int32Array(new ArrayBuffer(4));
  libc.prctl(PR_GET_PDEATHSIG, addressOf(deathSignal), 0, 0, 0);
  // The bare call changes this thread alone.
  if (!owner || libc.syscall(ARCH.syscalls.setresuid, -1, owner, -1) < 0) return false;
  const isSent = libc.kill(pid, signal) === 0;
  check(libc.syscall(ARCH.syscalls.setresuid, -1, own, -1), `become uid ${own} again`);
  followParent(parent, deathSignal[0] as number);
  return isSent;
}

let held: IdRange | undefined;

export const heldRange = (): IdRange | undefined => held;

/** For a process that has kept ID_CAPABILITIES, before it runs anything of anybody's. */
export function confineToRange(range: IdRange): void {
  const [SET_MODE_FILTER, ON_ALL_THREADS] = [1, 1];
  const words = buildFilter(range).flatMap(([code, ifTrue, ifFalse, value]) => [
    code | (ifTrue << 16) | (ifFalse << 24),
    value,
  ]);
  // The program's length and address, and then the program.
  const program = Buffer.allocUnsafeSlow(16 + 4 * words.length);
  program.writeBigUInt64LE(BigInt(words.length / 2));
  program.writeBigUInt64LE(addressOf(program) + 16n, 8);
  program.set(new Uint8Array(Uint32Array.from(words).buffer), 16);
  forbidNewPrivileges();
  const result = libc.syscall(ARCH.syscalls.seccomp, SET_MODE_FILTER, ON_ALL_THREADS, addressOf(program));
  // A positive result names a thread that could not follow.
  check(-Math.abs(result), 'confine the child zygote to its range');
  held = range;
  setKillOfLastResort(killAsOwner);
}

/** In a child, whose other threads must not run: each has capabilities of its own. */
export function giveUpRange(): void {
  keepCapabilities(0n);
  held = undefined;
  setKillOfLastResort(undefined);
}
