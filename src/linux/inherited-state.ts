// What a process gets from the one that starts it, and a fork of another process would not have.
import { readdirSync, readFileSync } from 'node:fs';
import { withoutMarks } from './family';
import { F_GETFL, libc } from './libc';
import { statFields } from './proc';

const IDENTITY = /^(?:Uid|Gid|Groups|Cap\w+|NoNewPrivs|Seccomp\w*|Cpus_allowed):.*/gm;
const NAMESPACES = ['mnt', 'net', 'pid', 'user', 'uts', 'ipc'];
const EVENT_LOOP = ['anon_inode:[eventpoll]', 'anon_inode:[eventfd]', 'anon_inode:[io_uring]'];
const ACCESS_MODE = 3;

const linkBytes = Buffer.allocUnsafeSlow(64);

/** Its start, or nothing if there is no such link. */
function linkOf(path: string): string {
  return linkBytes.toString('latin1', 0, libc.readlink(path, linkBytes, linkBytes.length));
}

/** Identity, limits, priority, control group and namespaces, as text to compare. */
export function describeConfinement(): string {
  return [
    readFileSync('/proc/self/status', 'utf8').match(IDENTITY),
    withoutMarks(readFileSync('/proc/self/limits', 'utf8')),
    readFileSync('/proc/self/cgroup', 'utf8'),
    libc.getpriority(0, 0),
    NAMESPACES.map((name) => linkOf(`/proc/self/ns/${name}`)),
  ].join();
}

/** The open descriptors above 2, but for Node's own: its event loops, and pipes of which it holds both ends. */
export function listInheritedDescriptors(): number[] {
  const inherited: number[] = [];
  const pipes = new Map<string, number[]>();
  for (const name of readdirSync('/proc/self/fd')) {
    const fd = Number(name);
    // The listing's own descriptor is closed by now.
    const target = fd > 2 ? linkOf(`/proc/self/fd/${name}`) : '';
    if (target.startsWith('pipe:')) pipes.set(target, (pipes.get(target) ?? []).concat(fd));
    else if (target !== '' && !EVENT_LOOP.includes(target)) inherited.push(fd);
  }
  const modeOf = (fd = -1): number => libc.fcntl(fd, F_GETFL, 0) & ACCESS_MODE;
  pipes.forEach((fds) => {
    if (fds.length !== 2 || modeOf(fds[0]) === modeOf(fds[1])) inherited.push(...fds);
  });
  return inherited.sort((first, second) => first - second);
}

/** The session, if this process is in a job on a terminal. Otherwise a new session may well come with each command. */
export function findTerminalSession(): number | undefined {
  const [, group, session, terminal] = statFields('self', 'stat') ?? [];
  return terminal && group !== session ? session : undefined;
}
