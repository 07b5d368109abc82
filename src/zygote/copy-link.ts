// A copy's end of its socket to the first zygote. That one says only one thing, by ending its side: retire.
import { close, waitFor } from '../linux/descriptors';
import { receive } from '../linux/unix-socket';
import { RequestReader } from '../protocol/request';
import { Log } from '../runtime/log';
import { report } from './usap';

/** What a copy tells the first zygote, in one byte. */
export const CopyReport = {
  /** Comes with a connection, which is now the first zygote's to serve. */
  handedOver: 0,
  /** It takes no more requests, and the kernel may have woken one of its idle children for one in vain. */
  retired: 1,
  /** Its children would not be like those of the first zygote, and nor would another copy's. */
  unfit: 2,
} as const;

/** A client's bytes follow its connect at once. This is less than a fork takes. */
const FIRST_BYTES_WAIT_MS = 1;

const log = new Log('ZygoteServer');

function hasWholeRequest(connection: number): boolean {
  const peeked = receive(connection, true);
  if (!peeked) return false;
  peeked.fds.forEach(close);
  try {
    const reader = new RequestReader();
    reader.push(peeked.bytes);
    return reader.next() !== undefined && !reader.pending;
  } catch {
    return false;
  }
}

export class CopyLink {
  constructor(readonly fd: number) {}

  tell(kind: number): void {
    report(this.fd, kind, []);
  }

  /** Gives away a connection unless its request can be served now. So a copy can retire at any time. */
  passOn(connection: number): boolean {
    waitFor([connection], FIRST_BYTES_WAIT_MS);
    // A request that was whole before the link has ended is older than the reply to any change of the first zygote.
    if (hasWholeRequest(connection) && waitFor([this.fd], 0) < 0) return false;
    try {
      report(this.fd, CopyReport.handedOver, [connection]);
    } catch (error) {
      log.e(`Closing a connection that the first zygote cannot be given: ${(error as Error).message}`);
    }
    close(connection);
    return true;
  }
}
