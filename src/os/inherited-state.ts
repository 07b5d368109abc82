// What a process gets from the one that starts it, and a fork of another process would not have.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { F_GETFL, libc } from './libc';

const IDENTITY = /^(?:Uid|Gid|Groups|Cap\w+|NoNewPrivs|Seccomp\w*|Cpus_allowed|Mems_allowed):.*/gm;
const NAMESPACES = ['mnt', 'net', 'pid', 'user', 'uts', 'ipc'];
const EVENT_LOOP = /^anon_inode:\[(?:eventpoll|eventfd|io_uring)\]$/;
const ACCESS_MODE = 3;

function linkOf(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}

/** Identity, limits, priority, control group and namespaces, as text to compare. */
export function describeConfinement(): string {
  return [
    readFileSync('/proc/self/status', 'utf8').match(IDENTITY),
    readFileSync('/proc/self/limits', 'utf8').replace(/ +/g, ' '),
    readFileSync('/proc/self/cgroup', 'utf8'),
    libc.getpriority(0, 0),
    NAMESPACES.map((name) => linkOf(`/proc/self/ns/${name}`)),
  ].join();
}

/** The open descriptors above 2, but for Node's own: its event loops, and pipes of which it holds both ends. */
export function listInheritedDescriptors(): number[] {
  const byTarget = new Map<string, number[]>();
  for (const name of readdirSync('/proc/self/fd')) {
    const fd = Number(name);
    // The listing's own descriptor is closed by now.
    const target = fd > 2 && libc.fcntl(fd, F_GETFL, 0) >= 0 ? linkOf(`/proc/self/fd/${fd}`) : undefined;
    if (target !== undefined && !EVENT_LOOP.test(target)) byTarget.set(target, [...(byTarget.get(target) ?? []), fd]);
  }
  const modeOf = (fd: number | undefined): number => libc.fcntl(fd ?? -1, F_GETFL, 0) & ACCESS_MODE;
  const inherited: number[] = [];
  for (const [target, fds] of byTarget) {
    const isOwnPipe = target.startsWith('pipe:') && fds.length === 2 && modeOf(fds[0]) !== modeOf(fds[1]);
    if (!isOwnPipe) inherited.push(...fds);
  }
  return inherited.sort((first, second) => first - second);
}

/** Whether one of the three streams is the controlling terminal, and whether stdin is while another job has it. */
export function findTerminal(): { hasTerminal: boolean; mustNotRead: boolean } {
  const owners = [0, 1, 2].map((fd) => libc.tcgetpgrp(fd));
  const [ofInput = -1] = owners;
  return { hasTerminal: owners.some((group) => group > 0), mustNotRead: ofInput > 0 && ofInput !== libc.getpgid(0) };
}
