// The child's half of `zygote.call` in Node: one request in, one outcome out.
import { addSourcePlace, setArgv } from '../node/modules';
import type { AndroidRuntime } from './android-runtime';
import { callExport, unsendableResult } from './exports';
import { type CallRequest, describeThrown, encodeFrame } from './outcome';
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

/** `ready` settles when the `afterFork` hooks have run. `leave` is called once, with the outcome and the exit code. */
export function answerCall(
  runtime: AndroidRuntime,
  argv: readonly string[],
  readRequest: () => CallRequest,
  ready: () => unknown,
  leave: (frame: Buffer, code: number) => void,
): void {
  let isAnswered = false;
  const answer = (frame: Buffer, code: number): void => {
    if (!isAnswered) leave(frame, code);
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
    await ready();
    return invoke(runtime, splitStartClass(argv)[0], readRequest());
  };
  run().then((frame) => answer(frame, 0), fail);
}
