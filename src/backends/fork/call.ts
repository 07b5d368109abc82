// The caller's half of `zygote.call`.

import { exitError } from '../../client/backend';
import { FrameReader, openSocket } from '../../node/streams';
import { type Outcome, unwrap } from '../../protocol/thrown';
import { decodeBody } from '../../runtime/outcome';
import type { Launched } from './zygote-process';

/** Node's exit waits for its thread pool, where a read that the function has given up on may block for ever. */
const TEARDOWN_WAIT_MS = 5000;

/** Sends the call, and settles once the child has closed the channel: all that it writes is then in place. */
export async function exchangeCall({ session, channel }: Launched, request: Buffer, label: string): Promise<unknown> {
  const socket = openSocket(channel, true, true);
  const frames = new FrameReader();
  let received: Buffer | undefined;
  let timer: NodeJS.Timeout | undefined;
  socket.write(request);
  try {
    const body = await new Promise<Buffer | undefined>((resolve, reject) => {
      socket.on('data', (chunk) => {
        for (const whole of frames.push(chunk)) {
          received = whole;
          timer ??= setTimeout(resolve, TEARDOWN_WAIT_MS, whole);
        }
      });
      socket.on('end', () => resolve(received)).on('close', () => resolve(received));
      session.started.catch(reject);
    });
    if (body) return unwrap(decodeBody<Outcome>(body));
    const { pid } = await session.started;
    throw exitError(`the child (pid ${pid})`, await session.exited, `before ${label} returned`);
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}
