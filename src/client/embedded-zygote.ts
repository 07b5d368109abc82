// A zygote that is a child of this program.
import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { checkRoomToSpawn } from '../os/room';
import { describeExit } from '../protocol/ending';
import { type Outcome, unwrap } from '../protocol/thrown';
import { decodeBody } from '../runtime/outcome';
import { appProcessCommand, formatVmOptions } from '../runtime/vm-options';
import type { StartSettings } from './start-options';
import { FrameReader } from './streams';

/** How long a zygote may take to exit, or to be seen to have exited. */
const EXIT_WAIT_MS = 1000;

export interface EmbeddedZygote {
  readonly pid: number;
  /** Resolves to why it has ended. */
  readonly gone: Promise<Error>;
  /** The same, or undefined if it is still there after a while. */
  awaitExit(): Promise<Error | undefined>;
  stop(): Promise<void>;
}

export function lostError(message: string, cause?: unknown): Error {
  return Object.assign(new Error(message, cause === undefined ? undefined : { cause }), { code: 'ERR_ZYGOTE_LOST' });
}

/** Resolves once it serves in `socketDir`. `stopping` ends it before that. */
export async function startEmbeddedZygote(
  { vm, isLazy, cwd, env, execArgv }: StartSettings,
  socketDir: string,
  stopping: AbortSignal,
): Promise<EmbeddedZygote> {
  const options = formatVmOptions({ ...vm, socketDir, embedder: process.pid });
  const flags = isLazy ? ['--zygote', '--enable-lazy-preload'] : ['--zygote'];
  const [node = '', ...args] = appProcessCommand([...options, cwd, ...flags], execArgv);
  checkRoomToSpawn(1);
  const zygote = spawn(node, args, { cwd, env, stdio: ['ignore', 'inherit', 'inherit', 'pipe'] });
  const abandon = (): boolean => zygote.kill('SIGKILL');
  stopping.addEventListener('abort', abandon);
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
  }).finally(() => stopping.removeEventListener('abort', abandon));
  // An idle zygote does not keep the program alive. It follows the program's end by itself.
  zygote.unref();
  reports.unref();

  const awaitExit = (): Promise<Error | undefined> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, EXIT_WAIT_MS);
      gone.then(resolve).then(() => clearTimeout(timer));
    });
  return {
    pid: zygote.pid as number,
    gone,
    awaitExit,
    async stop() {
      zygote.ref();
      reports.ref();
      zygote.kill();
      if (!(await awaitExit())) zygote.kill('SIGKILL');
      await gone;
    },
  };
}
