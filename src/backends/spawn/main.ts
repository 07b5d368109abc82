// A child of the spawn backend: it does the preload, waits for its one request, and runs it. It needs only Node.
import Module from 'node:module';
import { Socket } from 'node:net';
import type * as Internals from '../../node/internals';
import type { Internal } from '../../node/internals';
import type * as MainScript from '../../node/main-script';
import { changeDirectory, forgetMainModule } from '../../node/modules';
import { FrameReader } from '../../node/streams';
import { RequestReader } from '../../protocol/request';
import { parseZygoteArguments, type ZygoteArguments } from '../../protocol/zygote-arguments';
import { AndroidRuntime } from '../../runtime/android-runtime';
import { exitAtOnce, exitGently, flushOutputs } from '../../runtime/end-call';
import { runHooks } from '../../runtime/exports';
import { answerCall, type Caller } from '../../runtime/invoke';
import { decodeBody, describeThrown, encodeFrame, FRAME_HEADER } from '../../runtime/outcome';
import { preload } from '../../runtime/preload';
import { unobserved } from '../../runtime/preload-steps';
import { applicationInit, throwUncaught } from '../../runtime/runtime-init';
import { EMPTY_CLASS } from '../../runtime/vm-options';
import { CONTROL_FD, type Order, type Report } from './messages';

const loader = Module as Internal;
const { reallyExit } = process as Internal;
const control = new Socket({ fd: CONTROL_FD });
const report = (message: Report): Promise<unknown> =>
  new Promise((resolve) => control.write(encodeFrame(message), resolve));
const flush = (text: string): Promise<unknown> =>
  Promise.all([process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write(text, resolve))));

/** Node's own main program is out of reach without its inspector, and so is the cache of `import`. */
function findRunMain(): (path: string) => void {
  try {
    const { runMain } = require('../../node/main-script') as typeof MainScript;
    // Throws on a Node whose loader is another, as that of 21 is.
    (require('../../node/internals') as typeof Internals).esmLoader();
    return (path) => runMain(path, true);
  } catch {
    return (path) => {
      delete loader._cache[loader._findPath(path, null, true)];
      loader.runMain(path);
    };
  }
}

function specialize({ niceName, extension: { cwd, env = [], umask, channel } = {} }: ZygoteArguments): void {
  if (cwd !== undefined) changeDirectory(cwd);
  if (umask !== undefined) process.umask(umask);
  if (niceName !== undefined) process.title = niceName;
  const wanted = new Map(env.map((item) => item.split(/(?<=.)=(.*)/s, 2) as [string, string]));
  const paths = [process.env.NODE_PATH, process.env.HOME].join();
  for (const name of Object.keys(process.env)) if (!wanted.has(name)) delete process.env[name];
  for (const [name, value] of wanted) if (process.env[name] !== value) process.env[name] = value;
  if (paths !== [process.env.NODE_PATH, process.env.HOME].join()) loader._initPaths();
  // The channel was opened before anybody knew which kind the job would want.
  const send = process.send as (message: unknown, ...rest: unknown[]) => boolean;
  if (channel === 'json')
    process.send = (message: unknown, ...rest: unknown[]) =>
      send.call(process, JSON.parse(JSON.stringify(message)), ...rest);
}

async function serve(
  runtime: AndroidRuntime,
  bytes: Uint8Array,
  call: Uint8Array | undefined,
  pooled: boolean,
): Promise<void> {
  const reader = new RequestReader();
  reader.push(bytes);
  const request = parseZygoteArguments(reader.next() ?? []);
  const { remainingArgs, niceName, rlimits, runtimeFlags } = request;
  specialize(request);
  runtime.host.request = { niceName, rlimits, runtimeFlags, pooled };
  await report({ started: true });
  control.unref();
  const afterFork = () => runHooks(runtime.host.afterFork);
  if (!call) {
    Promise.resolve()
      .then(afterFork)
      .then(() => setImmediate(() => applicationInit(runtime, remainingArgs)), throwUncaught);
    return;
  }
  const caller: Caller = {
    readRequest: () => decodeBody(call.subarray(FRAME_HEADER)),
    offer: (members) => Object.assign(process, members),
    post(message) {
      (control as Internal)._handle?.setBlocking(true);
      control.write(encodeFrame({ message } satisfies Report));
    },
    leave(frame, code) {
      control.ref().write(encodeFrame({ result: frame } satisfies Report), () => {
        control.unref();
        flushOutputs(process, () => exitGently(code, reallyExit));
      });
    },
  };
  answerCall(runtime, remainingArgs, caller, afterFork);
}

async function prepare({ vm, marker }: Extract<Order, { vm: unknown }>): Promise<AndroidRuntime> {
  const runtime = new AndroidRuntime(vm, { [EMPTY_CLASS]: { main() {} } }, findRunMain());
  let onStall = (): void => {};
  const stalled = new Promise<never>((_, reject) => {
    onStall = () => reject(new Error('the preload waits for a promise that nothing will settle'));
  });
  control.unref();
  process.once('beforeExit', onStall);
  try {
    await Promise.race([preload(runtime, unobserved), stalled]);
  } finally {
    process.off('beforeExit', onStall);
    control.ref();
    await flush(marker);
  }
  return runtime;
}

const fail = (kind: 'preloaded' | 'failed') => (error: unknown) =>
  report({ [kind]: { thrown: describeThrown(error) } } as Report).then(() => process.exit(1));

const frames = new FrameReader();
let prepared: AndroidRuntime;
forgetMainModule();
process.argv.length = 1;
// The parent has gone.
control.on('error', () => {}).on('close', () => exitAtOnce(1, reallyExit));
control.on('data', (chunk) => {
  for (const body of frames.push(chunk)) {
    const order = decodeBody<Order>(body);
    if ('request' in order) serve(prepared, order.request, order.call, order.pooled).catch(fail('failed'));
    else {
      prepare(order).then((runtime) => {
        prepared = runtime;
        return report({ preloaded: { value: undefined } });
      }, fail('preloaded'));
    }
  }
});
