// sd_notify: tells a service manager that the zygote is ready, or is stopping.
import { close } from '../linux/descriptors';
import { connect, send } from '../linux/unix-socket';
import { Log } from '../runtime/log';

const log = new Log('Zygote');

export type Notify = (state: 'READY=1' | 'STOPPING=1') => void;

function sendDatagram(path: string, text: string): void {
  const fd = connect(path.replace(/^@/, '\0'), 'dgram');
  try {
    if (send(fd, Buffer.from(text)) === 0) throw new Error(`${path} is full`);
  } finally {
    close(fd);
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
