// A zygote that is a child of this program.
import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { codeOf } from '../../client/backend';
import type { StartSettings } from '../../client/start-options';
import { attempt } from '../../core/attempt';
import { checkCanSpawn } from '../../linux/resource-limits';
import { pruneCacheFiles } from '../../node/cache-files';
import { withoutIoUring } from '../../node/io-uring';
import { FrameReader } from '../../node/streams';
import { describeExit } from '../../protocol/ending';
import { type Outcome, unwrap } from '../../protocol/thrown';
import { proveForkWorks } from '../../runtime/fork-verdict';
import { findWaitsForDebugger } from '../../runtime/node-options';
import { decodeBody } from '../../runtime/outcome';
import { appProcessCommand, formatVmOptions, START_LIMIT_MS } from '../../runtime/vm-options';
import type { BootStage } from '../../zygote/zygote-init';
import { blamePreload, isPreloadFailure } from './preload-failure';

/** How long a zygote may take to exit, or to be seen to have exited. */
const EXIT_WAIT_MS = 1000;
const LOST = 'ERR_ZYGOTE_LOST';

export interface EmbeddedZygote {
  readonly pid: number;
  /** Resolves to why it has ended. */
  readonly gone: Promise<Error>;
  /** The same, or undefined if it is still there after a while. */
  awaitExit(): Promise<Error | undefined>;
  stop(): Promise<void>;
}

export function lostError(message: string, cause?: unknown): Error {
  return Object.assign(new Error(message, cause === undefined ? undefined : { cause }), { code: LOST });
}

/** Resolves once it serves in `socketDir`. `stopping` ends it before that. */
export async function startEmbeddedZygote(
  settings: StartSettings,
  socketDir: string,
  stopping: AbortSignal,
): Promise<EmbeddedZygote> {
  const prove = (): Promise<() => void> => proveForkWorks(settings, settings.backend === undefined, stopping);
  const proof = prove();
  // A preload that is not run again by a fallback can use the time.
  if (settings.special) proof.catch(() => {});
  else await proof;
  const isOurFault = (error: unknown): boolean =>
    !stopping.aborted && !isPreloadFailure(error) && codeOf(error) === LOST;
  let hasPreloaded = false;
  const onStage = (stage: BootStage): void => {
    hasPreloaded ||= stage === 'preloaded';
  };
  try {
    const zygote = await launch(settings, socketDir, stopping, onStage);
    await proof.catch((error) => zygote.stop().then(() => Promise.reject(error)));
    return zygote;
  } catch (error) {
    const forgetVerdict = await proof;
    if (!isOurFault(error)) throw error;
    // It has died without a word, where the self-test's zygote did not. Either cache may be to blame.
    pruneCacheFiles('code', 0);
    forgetVerdict();
    if (hasPreloaded) throw error;
    await prove();
    return launch(settings, socketDir, stopping, onStage);
  }
}

async function launch(
  settings: StartSettings,
  socketDir: string,
  stopping: AbortSignal,
  onStage: (stage: BootStage) => void,
): Promise<EmbeddedZygote> {
  const { vm, lazyPreload, cwd, env, execArgv, special } = settings;
  stopping.throwIfAborted();
  const options = formatVmOptions({ ...vm, socketDir, embedder: process.pid });
  const flags = lazyPreload ? ['--zygote', '--enable-lazy-preload'] : [special?.bootClass ?? '--zygote'];
  const [node = '', ...args] = appProcessCommand([...options, cwd, ...flags], execArgv, env);
  checkCanSpawn(1);
  const zygote = spawn(node, args, {
    cwd,
    env: withoutIoUring(env ?? process.env),
    stdio: special ? ['ignore', 'pipe', 'pipe', 'pipe'] : ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  special?.outputs.forEach((output, index) => {
    (zygote.stdio[1 + index] as Socket).unref().on('data', (chunk) => output.write(chunk));
  });
  const abandon = (): boolean => zygote.kill('SIGKILL');
  stopping.addEventListener('abort', abandon);
  await new Promise((resolve, reject) => zygote.once('spawn', resolve).on('error', reject));

  // The zygote reports each stage of its boot, and the error that ends it.
  const reports = zygote.stdio[3] as Socket;
  const frames = new FrameReader();
  let failure: unknown;
  let stage: BootStage | undefined;
  const giveUp = (): void => {
    failure = new Error(`the zygote (pid ${zygote.pid}) did not start within ${START_LIMIT_MS / 1000} s`);
    abandon();
  };
  // A report that is waiting to be read comes first, in case it was this process that stood still.
  const onLate = (): unknown => setImmediate(() => stage === undefined && giveUp());
  const deadline = findWaitsForDebugger(settings).length > 0 ? undefined : setTimeout(onLate, START_LIMIT_MS);
  const gone = new Promise<Error>((resolve) => {
    zygote.on('close', (code, signal) => {
      attempt(() => rmSync(socketDir, { recursive: true, force: true }));
      resolve((failure as Error) ?? lostError(`the zygote (pid ${zygote.pid}) ${describeExit({ code, signal })}`));
    });
  });
  await new Promise<void>((resolve, reject) => {
    gone.then((error) => reject(stage === 'preloading' ? blamePreload(error) : error));
    reports.on('error', () => {});
    reports.on('data', (chunk) => {
      try {
        for (const body of frames.push(chunk)) {
          stage = unwrap(decodeBody<Outcome>(body)) as BootStage;
          onStage(stage);
          if (stage === 'ready') resolve();
        }
      } catch (error) {
        failure = error;
      }
    });
  }).finally(() => {
    clearTimeout(deadline);
    stopping.removeEventListener('abort', abandon);
  });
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
