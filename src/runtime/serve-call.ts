// A call in a forked child, whose request and outcome travel on a descriptor.
import { dropMark } from '../os/credentials';
import { readAll, writeAll } from '../os/descriptors';
import { beforeLeaving } from '../os/exit';
import { flushStdio } from '../os/stdio';
import type { AndroidRuntime } from './android-runtime';
import { answerCall } from './invoke';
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
  const leave = (frame: Buffer, code: number): void => {
    // The outcome goes last, so a caller who has it also has all that the child wrote.
    beforeLeaving(() => {
      dropMark();
      writeAll(channel, frame);
    });
    flushStdio(() => process.exit(code));
  };
  answerCall(runtime, argv, () => readCallRequest(channel), ready, leave);
}
