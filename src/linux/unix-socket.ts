// Unix sockets with what Node's own lack: descriptor passing, peer credentials and use without an event loop.
import { chmodSync, closeSync, constants, lstatSync, openSync, unlinkSync } from 'node:fs';
import type { Socket } from 'node:net';
import { basename, dirname } from 'node:path';
import { close, own, setNonBlocking } from './descriptors';
import { addressOf } from './ffi';
import { check, EAGAIN, EINTR, errno, libc, O_CLOEXEC, O_NONBLOCK, systemError } from './libc';

const AF_UNIX = 1;
const SOCK_STREAM = 1;
const SOCKET_TYPES = { stream: SOCK_STREAM, dgram: 2, seqpacket: 5 };
const SOL_SOCKET = 1;
const SCM_RIGHTS = 1;
const [SO_TYPE, SO_PEERCRED, SO_ACCEPTCONN, SO_DOMAIN, SO_PEERGROUPS] = [3, 17, 30, 39, 59];
const MSG_PEEK = 0x2;
const MSG_CTRUNC = 0x8;
const MSG_DONTWAIT = 0x40;
const MSG_NOSIGNAL = 0x4000;
const MSG_CMSG_CLOEXEC = 0x40000000;
const ERANGE = 34;
const ECONNABORTED = 103;
const MAX_PATH_BYTES = 107;
const BACKLOG = 4096;
export const MAX_DESCRIPTORS = 32;

export interface Credentials {
  pid: number;
  uid: number;
  gid: number;
}

interface Received {
  /** Valid until the next send or receive, and empty at the end of the stream. */
  bytes: Uint8Array;
  fds: number[];
  /** The sender passed more descriptors than could be taken. */
  truncated: boolean;
}

// One block for every message: a msghdr, its iovec, the control data, then the payload.
const IOVEC = 56;
const CONTROL = 72;
const CONTROL_FDS = CONTROL + 16;
const PAYLOAD = CONTROL_FDS + 4 * MAX_DESCRIPTORS;
const PAYLOAD_SIZE = 65536;
const block = Buffer.allocUnsafeSlow(PAYLOAD + PAYLOAD_SIZE).fill(0, 0, PAYLOAD);
const words = new Int32Array(block.buffer, 0, PAYLOAD / 4);
const CONTROL_LENGTH = 10;
const MESSAGE_FLAGS = 12;
const PAYLOAD_LENGTH = IOVEC / 4 + 2;
const IOVEC_COUNT = 6;

/** On first use, so that `zygote run` can load this file where koffi does not load. */
function linkBlock(): void {
  block.writeBigUInt64LE(addressOf(block) + BigInt(IOVEC), 16);
  block.writeBigUInt64LE(addressOf(block) + BigInt(CONTROL), 32);
  block.writeBigUInt64LE(addressOf(block) + BigInt(PAYLOAD), IOVEC);
  words[IOVEC_COUNT] = 1;
}

/** Sends without waiting. Returns the count of bytes taken; the descriptors went only if that is above 0. */
export function send(fd: number, bytes: Uint8Array, fds: readonly number[] = []): number {
  if (words[IOVEC_COUNT] === 0) linkBlock();
  const length = Math.min(bytes.length, PAYLOAD_SIZE);
  block.set(length < bytes.length ? bytes.subarray(0, length) : bytes, PAYLOAD);
  words[PAYLOAD_LENGTH] = length;
  words[CONTROL_LENGTH] = fds.length === 0 ? 0 : 16 + 4 * fds.length;
  words.set([16 + 4 * fds.length, 0, SOL_SOCKET, SCM_RIGHTS, ...fds], CONTROL / 4);
  const count = libc.sendmsg(fd, block, MSG_DONTWAIT | MSG_NOSIGNAL);
  return count < 0 && errno() === EAGAIN ? 0 : check(count, 'send to the socket');
}

/** Receives without waiting. Undefined if nothing has come; a reset reads as the end of the stream. */
export function receive(fd: number, peek = false): Received | undefined {
  if (words[IOVEC_COUNT] === 0) linkBlock();
  words[PAYLOAD_LENGTH] = PAYLOAD_SIZE;
  words[CONTROL_LENGTH] = PAYLOAD - CONTROL;
  const count = libc.recvmsg(fd, block, MSG_DONTWAIT | MSG_CMSG_CLOEXEC | (peek ? MSG_PEEK : 0));
  if (count < 0) return errno() === EAGAIN ? undefined : { bytes: new Uint8Array(0), fds: [], truncated: false };
  const fds: number[] = [];
  if (words[CONTROL_LENGTH] !== 0 && words[CONTROL / 4 + 3] === SCM_RIGHTS) {
    const end = CONTROL + (words[CONTROL / 4] as number);
    for (let at = CONTROL_FDS; at < end; at += 4) fds.push(own(words[at / 4] as number));
  }
  const truncated = ((words[MESSAGE_FLAGS] as number) & MSG_CTRUNC) !== 0;
  return { bytes: new Uint8Array(block.buffer, PAYLOAD, count), fds, truncated };
}

/** Takes what a peek has shown out of the socket. */
export function discard(fd: number, count: number): void {
  libc.read(fd, block.subarray(PAYLOAD), count);
}

export function socketPair(type: 'stream' | 'packet' = 'stream'): [number, number] {
  const ends = new Int32Array(2);
  const kind = type === 'stream' ? SOCK_STREAM : SOCKET_TYPES.seqpacket;
  check(libc.socketpair(AF_UNIX, kind | O_CLOEXEC, 0, ends), 'make a socket pair');
  return [own(ends[0] as number), own(ends[1] as number)];
}

export function shutdownReading(fd: number): void {
  libc.shutdown(fd, 0);
}

export function shutdownWriting(fd: number): void {
  libc.shutdown(fd, 1);
}

function hasOption(fd: number, option: number, expected: number): boolean {
  const value = new Int32Array(1);
  return libc.getsockopt(fd, SOL_SOCKET, option, value, Int32Array.of(value.byteLength)) === 0 && value[0] === expected;
}

export const isUnixStream = (fd: number): boolean =>
  hasOption(fd, SO_DOMAIN, AF_UNIX) && hasOption(fd, SO_TYPE, SOCK_STREAM);
export const isListening = (fd: number): boolean => hasOption(fd, SO_ACCEPTCONN, 1);

export function peerCredentials(fd: number): Credentials {
  words[CONTROL / 4] = 12;
  const value = new Uint32Array(block.buffer, CONTROL_FDS, 3);
  check(libc.getsockopt(fd, SOL_SOCKET, SO_PEERCRED, value, words.subarray(CONTROL / 4)), 'identify the peer');
  return { pid: value[0] as number, uid: value[1] as number, gid: value[2] as number };
}

/** Undefined where the kernel does not tell: before Linux 4.13, and in some sandboxes. */
export function peerGroups(fd: number): number[] | undefined {
  const size = Int32Array.of(64);
  for (;;) {
    const groups = new Uint32Array((size[0] as number) / 4);
    if (libc.getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, size) === 0) {
      return Array.from(groups.subarray(0, (size[0] as number) / 4));
    }
    if (errno() !== ERANGE) return undefined;
  }
}

/** A non-blocking connection. A path that starts with NUL is a name in the abstract namespace. */
export function connect(path: string, type: keyof typeof SOCKET_TYPES = 'stream'): number {
  return openSocket(path, libc.connect, 'connect to', SOCKET_TYPES[type] | O_NONBLOCK);
}

/** Binds and listens. A socket file that nobody serves is replaced; anything else at the path is left alone. */
export function listenOn(path: string, mode: number): number {
  const isFile = !path.startsWith('\0');
  if (isFile) removeStale(path);
  const fd = bindTo(path);
  if (isFile) chmodSync(path, mode);
  return listen(fd);
}

/** The socket is closed to others until it is given a mode. It blocks, as the program that gets it may expect. */
export function bindTo(path: string, type: keyof typeof SOCKET_TYPES = 'stream'): number {
  const umask = process.umask(0o177);
  try {
    return openSocket(path, libc.bind, 'bind', SOCKET_TYPES[type]);
  } finally {
    process.umask(umask);
  }
}

export function descriptorOf(socket: Socket): number {
  return (socket as unknown as { _handle: { fd: number } })._handle.fd;
}

export function listen(fd: number): number {
  check(libc.listen(fd, BACKLOG), `listen on descriptor ${fd}`);
  setNonBlocking(fd);
  return own(fd);
}

/** Returns -1 if nobody is waiting. */
export function accept(listener: number): number {
  const fd = libc.accept4(listener, null, null, O_CLOEXEC | O_NONBLOCK);
  if (fd < 0 && (errno() === EAGAIN || errno() === EINTR || errno() === ECONNABORTED)) return -1;
  return own(check(fd, 'accept a connection'));
}

function removeStale(path: string): void {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isSocket()) throw new Error(`cannot listen on ${path}: a file that is not a socket is in the way`);
  try {
    close(connect(path));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ECONNREFUSED') {
      unlinkSync(path);
      return;
    }
    if (code !== 'EAGAIN') throw error;
  }
  throw new Error(`cannot listen on ${path}: another process serves it. Stop that one, or choose another folder.`);
}

function openSocket(path: string, attach: typeof libc.bind, verb: string, type: number): number {
  const isFile = !path.startsWith('\0');
  // A path too long for sockaddr_un is reached through a descriptor of its folder.
  const isLong = isFile && Buffer.byteLength(path) > MAX_PATH_BYTES;
  const folder = isLong ? openSync(dirname(path), constants.O_DIRECTORY) : -1;
  try {
    const address = Buffer.from(`\x01\0${isLong ? `/proc/self/fd/${folder}/${basename(path)}` : path}`);
    const fd = own(check(libc.socket(AF_UNIX, type | O_CLOEXEC, 0), 'make a socket'));
    if (attach(fd, address, address.length) === 0) return fd;
    const error = systemError(`${verb} ${isFile ? path : `@${path.slice(1)}`}`);
    close(fd);
    throw error;
  } finally {
    if (isLong) closeSync(folder);
  }
}
