// A call in a forked child, whose request and outcome travel on a descriptor.

import { beforeLeaving, leave } from '../fork/exit';
import { hasLooseEnds } from '../fork/loose-ends';
import { dropMark } from '../linux/credentials';
import { readAll, writeAll } from '../linux/descriptors';
import { libc } from '../linux/libc';
import { countActiveRequests } from '../node/event-loop';
import { offerInsteadOfChannel } from '../node/message-channel';
import { openedOutputs } from '../node/stdio';
import type { AndroidRuntime } from './android-runtime';
import { exitAtOnce, exitGently, flushOutputs } from './end-call';
import { answerCall, type Caller } from './invoke';
import { type CallRequest, decodeBody, FRAME_HEADER } from './outcome';

export function readCallRequest(channel: number): CallRequest {
  const header = Buffer.alloc(FRAME_HEADER);
  const body = readAll(channel, header) && Buffer.allocUnsafeSlow(header.readUInt32BE());
  if (!body || !readAll(channel, body)) throw new Error('the caller left before it had sent the arguments');
  return decodeBody(body);
}

export function serveCall(
  runtime: AndroidRuntime,
  argv: readonly string[],
  channel: number,
  ready: () => unknown,
): void {
  const send = (frame: Buffer): void => {
    dropMark();
    writeAll(channel, frame);
  };
  const end = (frame: Buffer, code: number): void => {
    if (hasLooseEnds()) {
      // The caller waits for the channel to close, which is after the teardown.
      send(frame);
      exitGently(code, leave);
      return;
    }
    // The outcome goes last, so a caller who has it also has all that the child wrote.
    beforeLeaving(() => {
      send(frame);
      if (!hasLooseEnds() && countActiveRequests() === 0) libc.close(channel);
    });
    exitAtOnce(code, leave);
  };
  const caller: Caller = {
    readRequest: () => readCallRequest(channel),
    offer: offerInsteadOfChannel,
    post: (frame) => writeAll(channel, frame),
    leave: (frame, code) => flushOutputs(openedOutputs, () => end(frame, code)),
  };
  answerCall(runtime, argv, caller, ready);
}
