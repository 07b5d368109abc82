// The child's half of `zygote.call`: one request in, one outcome out, then the exit.
import { readAll, writeAll } from '../os/descriptors';
import { beforeLeaving } from '../os/exit';
import { addSourcePlace } from '../os/node-modules';
import { setArgv } from '../os/process-state';
import { flushStdio } from '../os/stdio';
import type { AndroidRuntime } from './android-runtime';
import { type CallRequest, decodeBody, describeThrown, encodeFrame, FRAME_HEADER } from './outcome';
import { findExport, loadByName, splitStartClass } from './runtime-init';
import { describe } from './usage';

export function readCallRequest(channel: number): CallRequest {
  const header = Buffer.alloc(FRAME_HEADER);
  const body = readAll(channel, header) && Buffer.allocUnsafeSlow(header.readUInt32BE());
  if (!body || !readAll(channel, body)) throw new Error('the caller left before it had sent the arguments');
  return decodeBody(body);
}

async function invoke(runtime: AndroidRuntime, argv: readonly string[], channel: number): Promise<Buffer> {
  const [module] = splitStartClass(argv);
  const { name, args } = readCallRequest(channel);
  setArgv([module]);
  const loaded = await loadByName(runtime, module);
  if (!loaded) {
    const message = `cannot find ${describe(module)} from ${process.cwd()}`;
    throw Object.assign(new Error(message), { code: 'MODULE_NOT_FOUND' });
  }
  const exported = findExport(loaded.value, name);
  if (!exported) {
    const names = Object.keys(loaded.value ?? {}).filter((key) => findExport(loaded.value, key));
    throw new TypeError(`${module} exports no function ${describe(name)}. It has: ${names.join(', ') || 'none'}.`);
  }
  const value = await exported(...args);
  try {
    return encodeFrame({ value });
  } catch (cause) {
    throw new TypeError(`the result of ${name} cannot be sent back: ${(cause as Error).message}`, { cause });
  }
}

/** `ready` settles when the `afterFork` hooks have run. If it rejects, that is the call's outcome. */
export function serveCall(
  runtime: AndroidRuntime,
  argv: readonly string[],
  channel: number,
  ready: () => unknown,
): void {
  let isAnswered = false;
  const answer = (frame: Buffer, code: number): void => {
    if (isAnswered) return;
    isAnswered = true;
    // The outcome goes last, so a caller who has it also has all that the child wrote.
    beforeLeaving(() => writeAll(channel, frame));
    flushStdio(() => process.exit(code));
  };
  const fail = (error: unknown): void => {
    addSourcePlace(error);
    answer(encodeFrame({ thrown: describeThrown(error) }), 1);
  };
  process.on('uncaughtException', (error) => {
    if (process.listenerCount('uncaughtException') === 1) fail(error);
  });
  const run = async (): Promise<Buffer> => {
    await ready();
    return invoke(runtime, argv, channel);
  };
  run().then((frame) => answer(frame, 0), fail);
}
