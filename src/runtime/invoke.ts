// The child's half of `zygote.call` in Node: one request in, and out its messages and one outcome.
import type { EventEmitter } from 'node:events';
import { addSourcePlace, setArgv } from '../node/modules';
import type { AndroidRuntime } from './android-runtime';
import { callExport, unsendableResult } from './exports';
import { type CallRequest, checkMessage, describeThrown, encodeFrame } from './outcome';
import { loadByName, splitStartClass } from './runtime-init';
import { describe } from './usage';

async function invoke(runtime: AndroidRuntime, module: string, { name, args }: CallRequest): Promise<Buffer> {
  setArgv([module]);
  const loaded = await loadByName(runtime, module);
  if (!loaded) {
    const message = `cannot find ${describe(module)} from ${process.cwd()}`;
    throw Object.assign(new Error(message), { code: 'MODULE_NOT_FOUND' });
  }
  const value = await callExport(loaded.value, module, name, args);
  try {
    return encodeFrame({ value });
  } catch (cause) {
    throw unsendableResult(name, cause);
  }
}

/** The caller, as a backend reaches it. */
export interface Caller {
  readRequest(): CallRequest;
  /** Puts these on `process`. */
  offer(members: object): void;
  /** Returns once the frame is out of this process, so that no ending loses it. */
  post(frame: Buffer): void;
  /** Called once, with the outcome and the exit code. */
  leave(frame: Buffer, code: number): void;
}

/** What a process that has a parent to talk to has. */
function channelMembers(post: ((frame: Buffer) => void) | undefined): object {
  const send = (message: unknown, ...rest: unknown[]): boolean => {
    checkMessage(message);
    const frame = encodeFrame({ message });
    const callback = rest.find((item) => typeof item === 'function');
    const { connected } = process;
    if (connected) post?.(frame);
    const error = connected ? null : Object.assign(new Error('Channel closed'), { code: 'ERR_IPC_CHANNEL_CLOSED' });
    if (callback) process.nextTick(callback, error);
    else if (error) process.nextTick(() => (process as EventEmitter).emit('error', error));
    return connected;
  };
  return { send, connected: true, disconnect: () => void Object.assign(process, { connected: false }) };
}

/** `ready` settles when the `afterFork` hooks have run. */
export function answerCall(
  runtime: AndroidRuntime,
  argv: readonly string[],
  caller: Caller,
  ready: () => unknown,
): void {
  let isAnswered = false;
  const answer = (frame: Buffer, code: number): void => {
    if (!isAnswered) caller.leave(frame, code);
    isAnswered = true;
  };
  const fail = (error: unknown): void => {
    addSourcePlace(error);
    answer(encodeFrame({ thrown: describeThrown(error) }), 1);
  };
  process.on('uncaughtException', (error) => {
    if (process.listenerCount('uncaughtException') === 1) fail(error);
  });
  const run = async (): Promise<Buffer> => {
    const request = caller.readRequest();
    caller.offer(channelMembers(request.listens ? caller.post : undefined));
    await ready();
    return invoke(runtime, splitStartClass(argv)[0], request);
  };
  run().then((frame) => answer(frame, 0), fail);
}
