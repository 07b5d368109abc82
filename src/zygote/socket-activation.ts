// systemd's way to hand over sockets (sd_listen_fds), turned into init's, which is the one that a zygote reads.
import { isListening, isUnixStream } from '../linux/unix-socket';
import { PRIMARY_SOCKET_NAME, poolSocketName, socketVariable } from '../protocol/sockets';
import { checkInteger, numberIn } from '../runtime/usage';

const FIRST_FD = 3;
const POOL_SOCKET_NAME = poolSocketName(PRIMARY_SOCKET_NAME);

function checkListener(fd: number): void {
  const subject = `descriptor ${fd} from socket activation`;
  if (!isUnixStream(fd)) throw new Error(`${subject} is not a Unix stream socket. Use ListenStream= with a path.`);
  if (!isListening(fd)) throw new Error(`${subject} is not listening. Use Accept=no.`);
}

/** The sockets of one unit share a name, so a name decides only where the two differ. */
function nameSockets(count: number, [first, second]: readonly string[]): string[] {
  if (count === 1 && first === POOL_SOCKET_NAME) {
    throw new Error(`socket activation passed only "${POOL_SOCKET_NAME}". Pass "${PRIMARY_SOCKET_NAME}" as well.`);
  }
  const names = [PRIMARY_SOCKET_NAME, POOL_SOCKET_NAME].slice(0, count);
  return first !== second && (first === POOL_SOCKET_NAME || second === PRIMARY_SOCKET_NAME) ? names.reverse() : names;
}

/** Replaces the LISTEN_ variables with ANDROID_SOCKET_ ones, or with nothing if they are meant for another process. */
export function adoptActivatedSockets(): void {
  const { LISTEN_PID, LISTEN_FDS = '0', LISTEN_FDNAMES = '' } = process.env;
  for (const name of ['LISTEN_PID', 'LISTEN_PIDFDID', 'LISTEN_FDS', 'LISTEN_FDNAMES']) delete process.env[name];
  if (LISTEN_PID !== String(process.pid)) return;
  const count = checkInteger('LISTEN_FDS', numberIn(LISTEN_FDS), 0, 2);
  nameSockets(count, LISTEN_FDNAMES.split(':')).forEach((name, index) => {
    checkListener(FIRST_FD + index);
    process.env[socketVariable(name)] = String(FIRST_FD + index);
  });
}
