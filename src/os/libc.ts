// The C functions that the project calls, through koffi. Layouts and constants are those of Linux on x86-64.
import { getSystemErrorMap } from 'node:util';
import koffi from 'koffi';

type Argument = number | bigint | string | ArrayBufferView | null | readonly (string | null)[];
export type CFunction = (...args: Argument[]) => number;

const self = koffi.load(null);

/** Binds a function that the C library or Node exports. */
export function declare(prototype: string): CFunction {
  return self.func(prototype);
}

export const libc = {
  _exit: declare('void _exit(int)'),
  accept4: declare('int accept4(int, void*, void*, int)'),
  alarm: declare('int alarm(int)'),
  bind: declare('int bind(int, void*, int)'),
  close: declare('int close(int)'),
  connect: declare('int connect(int, void*, int)'),
  dlsym: declare('uintptr_t dlsym(void*, const char*)'),
  dup3: declare('int dup3(int, int, int)'),
  epoll_create1: declare('int epoll_create1(int)'),
  epoll_ctl: declare('int epoll_ctl(int, int, int, void*)'),
  epoll_wait: declare('int epoll_wait(int, void*, int, int)'),
  execv: declare('int execv(const char*, const char**)'),
  fcntl: declare('int fcntl(int, int, long)'),
  fflush: declare('int fflush(void*)'),
  fork: declare('int fork()'),
  getegid: declare('unsigned int getegid()'),
  geteuid: declare('unsigned int geteuid()'),
  getgroups: declare('int getgroups(int, void*)'),
  getpgid: declare('int getpgid(int)'),
  getpid: declare('int getpid()'),
  getrandom: declare('long getrandom(void*, size_t, int)'),
  getrlimit: declare('int getrlimit(int, void*)'),
  getsockopt: declare('int getsockopt(int, int, int, void*, void*)'),
  gettimeofday: declare('int gettimeofday(void*, void*)'),
  kill: declare('int kill(int, int)'),
  listen: declare('int listen(int, int)'),
  lseek: declare('long lseek(int, long, int)'),
  madvise: declare('int madvise(uintptr_t, size_t, int)'),
  open: declare('int open(const char*, int)'),
  pipe2: declare('int pipe2(void*, int)'),
  poll: declare('int poll(void*, unsigned long, int)'),
  pread: declare('long pread(int, void*, size_t, long)'),
  prctl: declare('int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)'),
  pthread_sigmask: declare('int pthread_sigmask(int, void*, void*)'),
  read: declare('long read(int, void*, size_t)'),
  recvmsg: declare('long recvmsg(int, void*, int)'),
  sendmsg: declare('long sendmsg(int, void*, int)'),
  setgroups: declare('int setgroups(size_t, void*)'),
  setpgid: declare('int setpgid(int, int)'),
  setresgid: declare('int setresgid(unsigned int, unsigned int, unsigned int)'),
  setresuid: declare('int setresuid(unsigned int, unsigned int, unsigned int)'),
  setrlimit: declare('int setrlimit(int, void*)'),
  shutdown: declare('int shutdown(int, int)'),
  signal: declare('void signal(int, uintptr_t)'),
  signalfd: declare('int signalfd(int, void*, int)'),
  socket: declare('int socket(int, int, int)'),
  socketpair: declare('int socketpair(int, int, int, void*)'),
  waitpid: declare('int waitpid(int, void*, int)'),
  write: declare('long write(int, void*, size_t)'),
};

export const O_NONBLOCK = 0o4000;
export const O_CLOEXEC = 0o2000000;
export const F_GETFD = 1;
export const F_GETFL = 3;
export const F_SETFL = 4;
export const EINTR = 4;
export const EAGAIN = 11;

export const errno: () => number = koffi.errno;

/** An error in Node's style for the call that has just failed. */
export function systemError(action: string, number = errno()): NodeJS.ErrnoException {
  const [code, description] = getSystemErrorMap().get(-number) ?? [`errno ${number}`, 'unknown error'];
  return Object.assign(new Error(`cannot ${action}: ${description} (${code})`), { code, errno: -number });
}

export function check(result: number, action: string): number {
  if (result < 0) throw systemError(action);
  return result;
}

export function addressOf(bytes: ArrayBufferView): bigint {
  return koffi.address(bytes);
}

/** The process's own memory, unchecked. A view costs a finalizer, so make it once and keep it. */
export function viewMemory(address: number, length: number): Buffer {
  return Buffer.from(koffi.view(BigInt(address), length));
}

export function pointerAt(address: number): number {
  return Number(koffi.decode.uint64(BigInt(address)));
}

export function intAt(address: number): number {
  return koffi.decode.int(BigInt(address));
}

/** A C++ member function without arguments, from its address. */
export function methodAt(address: number): (self: Uint8Array) => void {
  return koffi.decode(BigInt(address), koffi.proto('void', ['void*']));
}
