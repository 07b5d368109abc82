// The C functions that the project calls. The constants are the same on x86-64 and arm64.
import { getSystemErrorMap } from 'node:util';
import { ARCH } from './architecture';
import { type CFunction, declare, koffi } from './ffi';

const PROTOTYPES = {
  _exit: 'void _exit(int)',
  accept4: 'int accept4(int, void*, void*, int)',
  alarm: 'int alarm(int)',
  bind: 'int bind(int, void*, int)',
  capget: 'int capget(void*, void*)',
  capset: 'int capset(void*, void*)',
  close: 'int close(int)',
  connect: 'int connect(int, void*, int)',
  dlsym: 'uintptr_t dlsym(void*, const char*)',
  dup3: 'int dup3(int, int, int)',
  epoll_create1: 'int epoll_create1(int)',
  epoll_ctl: 'int epoll_ctl(int, int, int, void*)',
  epoll_wait: 'int epoll_wait(int, void*, int, int)',
  execv: 'int execv(const char*, const char**)',
  fcntl: 'int fcntl(int, int, long)',
  fflush: 'int fflush(void*)',
  fork: 'int fork()',
  getegid: 'unsigned int getegid()',
  geteuid: 'unsigned int geteuid()',
  getgroups: 'int getgroups(int, void*)',
  getpagesize: 'int getpagesize()',
  getpgid: 'int getpgid(int)',
  getpid: 'int getpid()',
  getpriority: 'int getpriority(int, int)',
  getrandom: 'long getrandom(void*, size_t, int)',
  getrlimit: 'int getrlimit(int, void*)',
  getsockopt: 'int getsockopt(int, int, int, void*, void*)',
  gettimeofday: 'int gettimeofday(void*, void*)',
  isatty: 'int isatty(int)',
  kill: 'int kill(int, int)',
  listen: 'int listen(int, int)',
  lseek: 'long lseek(int, long, int)',
  madvise: 'int madvise(uintptr_t, size_t, int)',
  malloc_trim: 'int malloc_trim(size_t)',
  open: 'int open(const char*, int)',
  pipe2: 'int pipe2(void*, int)',
  poll: 'int poll(void*, unsigned long, int)',
  prctl: 'int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)',
  pread: 'long pread(int, void*, size_t, long)',
  pthread_sigmask: 'int pthread_sigmask(int, void*, void*)',
  raise: 'int raise(int)',
  read: 'long read(int, void*, size_t)',
  readlink: 'long readlink(const char*, void*, size_t)',
  recvmsg: 'long recvmsg(int, void*, int)',
  sched_yield: 'int sched_yield()',
  sendmsg: 'long sendmsg(int, void*, int)',
  setgroups: 'int setgroups(size_t, void*)',
  setpgid: 'int setpgid(int, int)',
  setresgid: 'int setresgid(unsigned int, unsigned int, unsigned int)',
  setresuid: 'int setresuid(unsigned int, unsigned int, unsigned int)',
  setrlimit: 'int setrlimit(int, void*)',
  setsid: 'int setsid()',
  shutdown: 'int shutdown(int, int)',
  sigaction: 'int sigaction(int, void*, void*)',
  signal: 'void signal(int, uintptr_t)',
  signalfd: 'int signalfd(int, void*, int)',
  socket: 'int socket(int, int, int)',
  socketpair: 'int socketpair(int, int, int, void*)',
  syscall: 'long syscall(long, long, long, long)',
  waitpid: 'int waitpid(int, void*, int)',
  write: 'long write(int, void*, size_t)',
};

type Name = keyof typeof PROTOTYPES;

const NAMES = Object.keys(PROTOTYPES) as Name[];

/** Each is bound on its first call, so that a short-lived client pays only for the few that it uses. */
export const libc = Object.fromEntries(
  NAMES.map((name) => [name, (...args) => bind(name)(...args)] satisfies [Name, CFunction]),
) as Record<Name, CFunction>;

function bind(name: Name): CFunction {
  libc[name] = declare(PROTOTYPES[name]);
  return libc[name];
}

/** For a zygote, whose children would each bind them again. */
export function bindLibc(): void {
  NAMES.forEach(bind);
}

export const O_NONBLOCK = 0o4000;
export const O_CLOEXEC = 0o2000000;
export const F_GETFD = 1;
export const F_GETFL = 3;
export const F_SETFL = 4;
export const SIG_DFL = 0;
export const EINTR = 4;
export const EAGAIN = 11;

export const errno = (): number => koffi().errno();

/** An error in Node's style for the call that has just failed. */
export function systemError(action: string, number = errno()): NodeJS.ErrnoException {
  const [code, description] = getSystemErrorMap().get(-number) ?? [`errno ${number}`, 'unknown error'];
  return Object.assign(new Error(`cannot ${action}: ${description} (${code})`), { code, errno: -number });
}

export function check(result: number, action: string): number {
  if (result < 0) throw systemError(action);
  return result;
}

/** An action is the words of a `struct sigaction`, or only the first: its handler. With null, this only looks. */
export function swapSignalAction(signal: number, action: ArrayLike<bigint> | null): BigUint64Array {
  const [next, former] = [new BigUint64Array(ARCH.sigactionBytes / 8), new BigUint64Array(ARCH.sigactionBytes / 8)];
  next.set(action ?? []);
  libc.sigaction(signal, action && next, former);
  return former;
}
