// Starts a zygote as a child of this program, or attaches to one that is running.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { rmSync, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { privateFolder } from '../os/private-folder';
import { describeExit } from '../os/wait-status';
import { decodeText } from '../protocol/reply';
import { PRIMARY_SOCKET_NAME } from '../protocol/sockets';
import { decodeBody, type Outcome, unwrap } from '../runtime/outcome';
import { UsageError } from '../runtime/usage';
import { appProcessCommand, formatVmOptions } from '../runtime/vm-options';
import type { StartSettings } from './start-options';
import { FrameReader } from './streams';
import { type Backend, ZygoteHandle } from './zygote-handle';
import { ZygoteProcess } from './zygote-process';

/** How long a zygote may take to exit, or to be seen to have exited. */
const EXIT_WAIT_MS = 1000;
/** A zygote that is doing a lazy preload answers late. */
const CONNECT_WAIT_MS = 60_000;

function lostError(message: string, cause?: unknown): Error {
  return Object.assign(new Error(message, cause === undefined ? undefined : { cause }), { code: 'ERR_ZYGOTE_LOST' });
}

async function startBackend({ vm, isLazy, cwd, env, execArgv }: StartSettings): Promise<Backend> {
  const socketDir = join(privateFolder(), `${process.pid}-${randomBytes(4).toString('hex')}`);
  const options = formatVmOptions({ ...vm, socketDir, embedder: process.pid });
  const flags = isLazy ? ['--zygote', '--enable-lazy-preload'] : ['--zygote'];
  const [node = '', ...args] = appProcessCommand([...options, cwd, ...flags], execArgv);
  const zygote = spawn(node, args, { cwd, env, stdio: ['ignore', 'inherit', 'inherit', 'pipe'] });
  await new Promise((resolve, reject) => zygote.once('spawn', resolve).on('error', reject));

  // The zygote reports twice at most: that it is ready, and the error that ends it.
  const reports = zygote.stdio[3] as Socket;
  const frames = new FrameReader();
  let failure: unknown;
  const gone = new Promise<Error>((resolve) => {
    zygote.on('close', (code, signal) => {
      rmSync(socketDir, { recursive: true, force: true });
      resolve((failure as Error) ?? lostError(`the zygote (pid ${zygote.pid}) ${describeExit({ code, signal })}`));
    });
  });
  await new Promise((resolve, reject) => {
    gone.then(reject);
    reports.on('error', () => {});
    reports.on('data', (chunk) => {
      try {
        for (const body of frames.push(chunk)) resolve(unwrap(decodeBody<Outcome>(body)));
      } catch (error) {
        failure = error;
      }
    });
  });
  // An idle zygote does not keep the program alive. It follows the program's end by itself.
  zygote.unref();
  reports.unref();

  /** Resolves to undefined if the zygote is still there after a while. */
  const awaitExit = (): Promise<Error | undefined> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, EXIT_WAIT_MS);
      gone.then(resolve).then(() => clearTimeout(timer));
    });
  const explainLoss = async (cause?: unknown): Promise<Error> =>
    (await awaitExit()) ?? lostError('the zygote closed the connection', cause);
  return {
    name: 'fork',
    pid: zygote.pid as number,
    process: new ZygoteProcess(join(socketDir, PRIMARY_SOCKET_NAME), undefined, explainLoss),
    async stop() {
      zygote.ref();
      reports.ref();
      zygote.kill();
      if (!(await awaitExit())) zygote.kill('SIGKILL');
      await gone;
    },
  };
}

export async function startForkBackend(settings: StartSettings): Promise<ZygoteHandle> {
  return new ZygoteHandle(await startBackend(settings), settings.concurrency);
}

export async function attachToZygote(path: string, concurrency: number, uid?: number): Promise<ZygoteHandle> {
  const shown = path.startsWith('@') ? path : resolve(path);
  if (!path.startsWith('@') && statSync(shown, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(`${shown} is a folder. The socket in it is ${join(shown, PRIMARY_SOCKET_NAME)}.`);
  }
  const explainLoss = async (cause?: unknown): Promise<Error> =>
    cause
      ? lostError(`Error connecting to zygote: ${(cause as Error).message}. Is it running?`, cause)
      : lostError(`the zygote at ${shown} closed the connection`);
  const client = new ZygoteProcess(shown.replace(/^@/, '\0'), uid, explainLoss);
  const patience = AbortSignal.timeout(CONNECT_WAIT_MS);
  const reply = await client.query('--get-pid', decodeText, patience).catch((error) => {
    throw patience.aborted ? lostError(`${shown} did not answer within ${CONNECT_WAIT_MS / 1000} s`) : error;
  });
  return new ZygoteHandle({ name: 'fork', pid: Number(reply), process: client, stop: async () => {} }, concurrency);
}
