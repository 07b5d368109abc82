// The descriptors that a fork copies and that this package did not open: Node's own, strays and the preload's.
import { accessSync, constants, fstatSync, readdirSync, readlinkSync, statSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { close, isOwned, openDevNull } from '../linux/descriptors';
import { check, F_GETFD, F_GETFL, libc, O_CLOEXEC } from '../linux/libc';

const F_SETSIG = 10;
const F_GETSIG = 11;
const { O_NOCTTY, O_NOFOLLOW } = constants;
const O_PATH = 0o10000000;
const O_TMPFILE = 0o20000000;
/** For O_RDONLY, O_WRONLY and O_RDWR. */
const ACCESS = [constants.R_OK, constants.W_OK, constants.R_OK | constants.W_OK];
const SEEK_SET = 0;
const SEEK_CUR = 1;
/** Any signal number does: it has no effect without O_ASYNC. */
const MARK = 63;

let startUpFiles: { fd: number; mark: number }[] = [];
let reopenedFiles: number[] = [];

interface ForeignDescriptor {
  target: string;
  canReopen: boolean;
}

/** Undefined if it is not open. Any thread may close one at any moment: malloc reads files in /proc and /sys. */
function examine(fd: number): ForeignDescriptor | undefined {
  if (fd <= 2 || isOwned(fd) || libc.fcntl(fd, F_GETFD, 0) < 0) return undefined;
  return attempt(() => {
    const target = readlinkSync(`/proc/self/fd/${fd}`);
    // After a stat of a pipe or socket, Node's loaders stop following links until the next stat.
    if (target[0] !== '/') return { target, canReopen: false };
    const stats = fstatSync(fd);
    return { target, canReopen: stats.isFile() || stats.isCharacterDevice() || stats.isDirectory() };
  });
}

/** Each open descriptor above 2 that this package does not own. */
export function listForeignDescriptors(): Map<number, ForeignDescriptor> {
  const found = new Map<number, ForeignDescriptor>();
  for (const fd of readdirSync('/proc/self/fd').map(Number)) {
    const descriptor = examine(fd);
    if (descriptor) found.set(fd, descriptor);
  }
  return found;
}

/** Call once, before any preload: marks what is open. A child can then tell which of these libuv has made anew. */
export function markStartUpFiles(): void {
  startUpFiles = [...listForeignDescriptors().keys()].map((fd) => {
    libc.fcntl(fd, F_SETSIG, MARK);
    return { fd, mark: libc.fcntl(fd, F_GETSIG, 0) };
  });
}

export function reopenInChildren(fds: readonly number[]): void {
  reopenedFiles = [...new Set([...reopenedFiles, ...fds])];
}

/** Call with V8's threads parked, when what is open stays open. */
export function forgetClosedFiles(): void {
  reopenedFiles = reopenedFiles.filter((fd) => examine(fd)?.canReopen);
}

/** In a child, after libuv has renewed its loop: no descriptor above 2 stays shared with the zygote. */
export function detachOpenFiles(): void {
  // The numbers stay taken, because Node still remembers some of them.
  const devNull = openDevNull();
  for (const { fd, mark } of startUpFiles) {
    if (libc.fcntl(fd, F_GETSIG, 0) === mark) libc.dup3(devNull, fd, O_CLOEXEC);
  }
  close(devNull);
  for (const fd of reopenedFiles) reopen(fd);
}

/** Opens the same file again with the same flags and offset, so that no two processes move one offset. */
function reopen(fd: number): void {
  const flags = (libc.fcntl(fd, F_GETFL, 0) & ~(O_NOFOLLOW | O_TMPFILE)) | O_CLOEXEC | O_NOCTTY;
  const fresh = check(libc.open(`/proc/self/fd/${fd}`, flags), `reopen descriptor ${fd}, which the preload left open`);
  libc.lseek(fresh, libc.lseek(fd, 0, SEEK_CUR), SEEK_SET);
  libc.dup3(fresh, fd, O_CLOEXEC);
  libc.close(fresh);
}

/** By its path, because a link in /proc leads past the folders' permissions. */
function isWithinReach(link: string, access: number | undefined): boolean | undefined {
  return attempt(() => {
    const path = readlinkSync(link);
    accessSync(path, access);
    const [named, opened] = [statSync(path), statSync(link)];
    return named.dev === opened.dev && named.ino === opened.ino;
  });
}

/** After a change of user: gives up the cwd and the preload's files, unless the new user could have opened them. */
export function dropWhatIsOutOfReach(): void {
  if (!isWithinReach('/proc/self/cwd', constants.X_OK)) process.chdir('/');
  for (const fd of reopenedFiles) {
    if (isWithinReach(`/proc/self/fd/${fd}`, ACCESS[libc.fcntl(fd, F_GETFL, 0) & 3])) continue;
    // The number stays taken, and reads and writes fail with EBADF.
    const useless = check(libc.open('/dev/null', O_PATH | O_CLOEXEC), 'open /dev/null');
    check(libc.dup3(useless, fd, O_CLOEXEC), `give up descriptor ${fd}`);
    libc.close(useless);
  }
}
