// Goes through a child's first steps in the zygote. What is compiled and cached here, no child has to redo.
import { Console } from 'node:console';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { rehearseFork, stopLoaders } from '../fork/fork';
import { close, release, waitFor, writeAll } from '../linux/descriptors';
import { steadyNow } from '../linux/steady-clock';
import { send, socketPair } from '../linux/unix-socket';
import { resumeClock } from '../node/clock';
import { rememberEnvironment, replaceEnvironment } from '../node/environment';
import { countActiveRequests } from '../node/event-loop';
import { isLoaderThreadBusy } from '../node/loader-thread';
import { openSpareMessageChannel } from '../node/message-channel';
import { forgetMainModule, loadAndForget, setArgv } from '../node/modules';
import { setArgV0 } from '../node/process-state';
import { unbindConsole } from '../node/stdio';
import { encodeEvent, encodeExtension } from '../protocol/extension';
import { encodeRequest } from '../protocol/request';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { findExport } from '../runtime/exports';
import { encodeFrame } from '../runtime/outcome';
import { applicationInit, loadByName } from '../runtime/runtime-init';
import { readCallRequest } from '../runtime/serve-call';
import { EMPTY_CLASS } from '../runtime/vm-options';
import type { ZygotePlugin } from './plugin';
import { takeRequest } from './usap';

/** V8 starts to cache what a function sees only after it has run a few times. */
const ROUNDS = 12;
/** A boot waits for them, and starts far fewer children than a server does. */
const BOOT_ROUNDS = 3;
const MAX_READ_MS = 2000;
/** The runtime has loaded them, but the first `require` of each does more. */
const USUAL_BUILTINS = 'child_process crypto events fs module net os path stream url util';

function takeOneRequest(): void {
  const [client, server] = socketPair();
  const env = Object.entries(process.env).map(([name, value]) => `${name}=${value}`);
  const extension = encodeExtension({ cwd: '/', env, umask: 0, args: ['--', EMPTY_CLASS], channel: 'json' });
  send(client, encodeRequest(['--runtime-args', extension]), [client, client, client, client]);
  waitFor([server], 0);
  const launch = takeRequest(server, [client, -1]);
  replaceEnvironment(launch?.request.extension?.env ?? env);
  const frame = encodeFrame({ name: 'main', args: [{ text: 'text' }] });
  writeAll(client, frame);
  if (launch) readCallRequest(server);
  writeAll(server, encodeEvent({ pid: process.pid, pooled: true }));
  [client, server, ...(launch?.fds ?? [])].forEach(close);
}

function setProcessState(): void {
  setArgV0(process.title);
  process.chdir('.');
  process.umask(process.umask());
  process.exitCode = Reflect.get(process, 'exitCode');
  resumeClock();
  unbindConsole();
}

async function exchangeMessage(serialization: string): Promise<void> {
  const [sender, receiver] = socketPair().map((fd) => openSpareMessageChannel(release(fd), serialization));
  sender?.send({ text: 'text' });
  await new Promise((resolve) => receiver?.once('message', resolve));
  sender?.disconnect();
  await new Promise((resolve) => receiver?.once('disconnect', resolve));
}

async function printToPipe(): Promise<void> {
  const [near, far] = socketPair();
  const socket = new Socket({ fd: release(near), readable: false, writable: true });
  new Console(socket).log('text %d', 1, { list: [1] });
  await once(socket.destroy(), 'close');
  close(far);
}

async function startEmptyJobs(runtime: AndroidRuntime): Promise<void> {
  const script = join(__dirname, 'job.js');
  applicationInit(runtime, ['--', EMPTY_CLASS]);
  applicationInit(runtime, ['--', script]);
  findExport((await loadByName(runtime, script))?.value, 'main');
  applicationInit(runtime, ['--', join(__dirname, 'empty.mjs')]);
  // Scripts start in turns of their own.
  await nextTurn();
  await nextTurn();
  // A read that ends while the loop is renewed makes libuv abort, and an open file would pass for the preload's.
  const deadline = steadyNow() + MAX_READ_MS;
  while (isLoaderThreadBusy() || (countActiveRequests() > 0 && steadyNow() < deadline)) await sleep(0);
}

export async function rehearse(runtime: AndroidRuntime, plugin: ZygotePlugin): Promise<void> {
  const isBooting = runtime.options.root !== undefined;
  rememberEnvironment();
  if (!isBooting) for (const name of USUAL_BUILTINS.split(' ')) runtime.loader.classPath.require(name);
  for (let round = 0; round < (isBooting ? BOOT_ROUNDS : ROUNDS); round++) {
    if (countActiveRequests() === 0) rehearseFork();
    takeOneRequest();
    setProcessState();
    await exchangeMessage(round % 4 === 3 ? 'advanced' : 'json');
    await printToPipe();
    await startEmptyJobs(runtime);
    await plugin.rehearse(false);
  }
  await sleep(0);
  await stopLoaders();
  resumeClock();
  forgetMainModule();
  setArgv([]);
}

/** Takes the page faults of a child's first steps while it is idle. Nothing here may turn the event loop. */
export function* rehearseInChild(plugin: ZygotePlugin): Generator<void> {
  try {
    takeOneRequest();
    yield;
    setProcessState();
    yield;
    loadAndForget(join(__dirname, 'job.js'));
    yield;
    plugin.rehearse(true);
  } catch {
    // Short of descriptors, say. The request will meet the same fault, and report it.
  }
}
