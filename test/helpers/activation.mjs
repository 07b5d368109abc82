// A service manager's side of socket activation. Node's own servers would accept the clients themselves.
import { closeSync } from 'node:fs';
import koffi from 'koffi';
import { expect, onTestFinished } from 'vitest';
import { cli } from './processes.mjs';
import { launch } from './wire.mjs';

const libc = koffi.load('libc.so.6');
const socket = libc.func('int socket(int, int, int)');
const bind = libc.func('int bind(int, void*, int)');
const listen = libc.func('int listen(int, int)');
const recv = libc.func('long recv(int, void*, size_t, int)');
const [AF_UNIX, SOCK_CLOEXEC, MSG_DONTWAIT] = [1, 0o2000000, 0x40];
const TYPES = { listener: 1, unready: 1, datagram: 2 };

export function bound(path, kind = 'listener') {
  const fd = socket(AF_UNIX, TYPES[kind] | SOCK_CLOEXEC, 0);
  onTestFinished(() => closeSync(fd));
  const address = Buffer.from(`\x01\0${path.replace(/^@/, '\0')}`);
  expect(bind(fd, address, address.length)).toBe(0);
  if (kind === 'listener') expect(listen(fd, 16)).toBe(0);
  return fd;
}

/** The next datagram, or '' if none has come. */
export function datagramOn(fd) {
  const buffer = Buffer.alloc(256);
  return buffer.toString('utf8', 0, Math.max(0, recv(fd, buffer, buffer.length, MSG_DONTWAIT)));
}

/** `zygote serve` with `fds` from 3 on. Only the shell that becomes it knows the pid beforehand. */
export function activate(cwd, fds, env = {}, args = []) {
  const script = '[ "$LISTEN_PID" ] || export LISTEN_PID=$$; exec "$@"';
  return launch('/bin/sh', ['-c', script, 'sh', process.execPath, cli, 'serve', ...args], {
    cwd,
    env: { ...process.env, LISTEN_FDS: String(fds.length), ...env },
    stdio: ['ignore', 'ignore', 'pipe', ...fds],
    endSignal: 'SIGINT',
  });
}
