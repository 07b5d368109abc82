// The caller's half of `zygote.call`.

import { type Call, exitError } from '../../client/backend';
import { FrameReader, openSocket } from '../../node/streams';
import { type Outcome, unwrap } from '../../protocol/thrown';
import { decodeBody } from '../../runtime/outcome';
import type { Launched } from './zygote-process';

/** Node's exit waits for its thread pool, where a read that the function has given up on may block for ever. */
const TEARDOWN_WAIT_MS = 5000;

/** Sends the call, and settles once the child has closed the channel: all that it writes is then in place. */
export async function exchangeCall(
  { session, channel }: Launched,
  request: Buffer,
  { label, hear }: Call,
): Promise<unknown> {
  const socket = openSocket(channel, true, true);
  const frames = new FrameReader();
  let received: Outcome | undefined;
  let timer: NodeJS.Timeout | undefined;
  socket.write(request);
  try {
    const outcome = await new Promise<Outcome | undefined>((resolve, reject) => {
      socket.on('data', (chunk) => {
        try {
          for (const body of frames.push(chunk)) {
            const content = decodeBody<Outcome | { message: unknown }>(body);
            if ('message' in content) hear?.(content.message);
            else received = content;
          }
          if (received) timer ??= setTimeout(resolve, TEARDOWN_WAIT_MS, received);
        } catch (error) {
          reject(error);
        }
      });
      socket.on('end', () => resolve(received)).on('close', () => resolve(received));
      session.started.catch(reject);
    });
    if (outcome) return unwrap(outcome);
    const { pid } = await session.started;
    throw exitError(`the child (pid ${pid})`, await session.exited, `before ${label} returned`);
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}
