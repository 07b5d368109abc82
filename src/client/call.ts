// The caller's half of `zygote.call`.

import { type Outcome, unwrap } from '../protocol/thrown';
import { decodeBody, encodeFrame } from '../runtime/outcome';
import { exitError } from './backend';
import { unsendableArguments } from './common-options';
import { FrameReader, openSocket } from './streams';
import type { Launched } from './zygote-process';

export function encodeCall(name: string, args: readonly unknown[]): Buffer {
  try {
    return encodeFrame({ name, args });
  } catch (cause) {
    throw unsendableArguments(name, cause);
  }
}

/** Sends the call, and settles as soon as its outcome is whole: the child has by then only its exit left. */
export async function exchangeCall({ session, channel }: Launched, request: Buffer, label: string): Promise<unknown> {
  const socket = openSocket(channel, true, true);
  const frames = new FrameReader();
  socket.write(request);
  try {
    const body = await new Promise<Buffer | undefined>((resolve, reject) => {
      socket.on('data', (chunk) => {
        for (const whole of frames.push(chunk)) resolve(whole);
      });
      socket.on('close', () => resolve(undefined));
      session.started.catch(reject);
    });
    if (body) return unwrap(decodeBody<Outcome>(body));
    const { pid } = await session.started;
    throw exitError(`the child (pid ${pid})`, await session.exited, `before ${label} returned`);
  } finally {
    socket.destroy();
  }
}
