// sd_notify: tells a service manager that the zygote is ready, or is stopping.
import { check, libc, O_CLOEXEC } from '../linux/libc';
import { send } from '../linux/unix-socket';
import { Log } from '../runtime/log';

const AF_UNIX = 1;
const SOCK_DGRAM = 2;

const log = new Log('Zygote');

export type Notify = (state: 'READY=1' | 'STOPPING=1') => void;

function sendDatagram(path: string, text: string): void {
  const address = Buffer.from(`\x01\0${path.replace(/^@/, '\0')}`);
  const fd = check(libc.socket(AF_UNIX, SOCK_DGRAM | O_CLOEXEC, 0), 'make a socket');
  try {
    check(libc.connect(fd, address, address.length), `connect to ${path}`);
    if (send(fd, Buffer.from(text)) === 0) throw new Error(`${path} is full`);
  } finally {
    libc.close(fd);
  }
}

/** Takes the variable away, so that neither the preload nor a child speaks for the service. */
export function claimNotifySocket(): Notify {
  const path = process.env.NOTIFY_SOCKET;
  delete process.env.NOTIFY_SOCKET;
  return (state) => {
    try {
      if (path) sendDatagram(path, state);
    } catch (error) {
      log.w(`${state} did not reach NOTIFY_SOCKET: ${(error as Error).message}`);
    }
  };
}
