// ZygoteInit.main: the boot sequence of a zygote.

import { exitNow } from '../fork/exit';
import { becomeForkable } from '../fork/fork';
import { own, writeAll } from '../linux/descriptors';
import { libc } from '../linux/libc';
import { PRIMARY_SOCKET_NAME } from '../protocol/sockets';
import type { Outcome } from '../protocol/thrown';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { writeBootProgress } from '../runtime/event-log';
import { proveForkWorks } from '../runtime/fork-verdict';
import { Log } from '../runtime/log';
import { describeThrown, encodeFrame } from '../runtime/outcome';
import { preload } from '../runtime/preload';
import { SELF_TEST } from '../runtime/vm-options';
import { startChildZygote } from './child-zygote-init';
import { readCopyLimits } from './copy-limits';
import { claimNotifySocket } from './notify';
import { obeySignalsAsPidOne } from './pid-one';
import { PLAIN_ZYGOTE, type ZygotePlugin } from './plugin';
import { resetNicePriority, withoutRoot } from './preload-identity';
import { rehearse } from './rehearsal';
import { ServerSockets } from './server-sockets';
import { expectSystemServer } from './system-server-pid';
import { ZygoteHooks } from './zygote-hooks';
import { ZygoteServer } from './zygote-server';

const EMBEDDER_FD = 3;

/** What the embedder is told, so that it knows whose fault a failure is. */
export type BootStage = 'preloading' | 'preloaded' | 'ready';

const log = new Log('Zygote');

interface InitArguments {
  startSystemServer: boolean;
  isLazy: boolean;
  abiList: string;
  socketName: string;
}

function parseInitArguments([, ...args]: readonly string[]): InitArguments {
  const parsed = { startSystemServer: false, isLazy: false, abiList: '', socketName: PRIMARY_SOCKET_NAME };
  for (const word of args) {
    const value = word.slice(word.indexOf('=') + 1);
    if (word === 'start-system-server') parsed.startSystemServer = true;
    else if (word === '--enable-lazy-preload') parsed.isLazy = true;
    else if (word.startsWith('--abi-list=')) parsed.abiList = value;
    else if (word.startsWith('--socket-name=')) parsed.socketName = value;
    else throw new Error(`Unknown command line argument: ${word}`);
  }
  if (parsed.abiList === '') throw new Error('No ABI list supplied.');
  return parsed;
}

function tellEmbedder({ options }: AndroidRuntime, outcome: { value: BootStage } | Outcome): boolean {
  return options.embedder !== undefined && writeAll(EMBEDDER_FD, encodeFrame(outcome));
}

async function boot(
  argv: readonly string[],
  runtime: AndroidRuntime,
  plugin: ZygotePlugin,
  onSockets: (opened: ServerSockets) => void,
): Promise<void> {
  const { startSystemServer, isLazy, abiList, socketName } = parseInitArguments(argv);
  Object.assign(runtime.zygote, { socketName, abiList });
  expectSystemServer(runtime.options);
  if (startSystemServer) writeBootProgress('start');
  obeySignalsAsPidOne();
  const { embedder, drainSeconds, androidIds, root } = runtime.options;
  const notify = drainSeconds === undefined ? undefined : claimNotifySocket();
  const isPlain = plugin === PLAIN_ZYGOTE && !startSystemServer && argv[0] !== SELF_TEST;
  const copyLimits = isPlain ? readCopyLimits() : undefined;
  const hooks = new ZygoteHooks(runtime, embedder);
  hooks.leaveForkingState();
  if (embedder !== undefined) {
    own(EMBEDDER_FD);
    // Ctrl-C is for the embedder to handle. Its end ends the zygote anyway.
    libc.setpgid(0, 0);
  }
  const sockets = new ServerSockets(socketName, runtime.options);
  onSockets(sockets);
  // An embedder has asked already.
  if (embedder === undefined && argv[0] !== SELF_TEST) {
    await proveForkWorks({ execArgv: process.execArgv, env: process.env, cwd: process.cwd() }, false);
  }
  await becomeForkable();

  const preloadAll = async (): Promise<void> => {
    await rehearse(runtime, plugin);
    if (!isLazy) writeBootProgress('preload_start');
    tellEmbedder(runtime, { value: 'preloading' });
    await plugin.preload((steps = (observe) => preload(runtime, androidIds ? withoutRoot(observe) : observe)) =>
      hooks.observePreload(steps),
    );
    tellEmbedder(runtime, { value: 'preloaded' });
    if (!isLazy) writeBootProgress('preload_end');
    await hooks.gcAndFinalize();
  };
  const lazyPreload = (): Promise<void> => {
    log.i('Lazily preloading resources.');
    if (root !== undefined) resetNicePriority();
    return preloadAll().catch((error) => {
      tellEmbedder(runtime, { thrown: describeThrown(error) });
      throw error;
    });
  };
  if (isLazy) hooks.finalize();
  else await preloadAll();

  const server = new ZygoteServer(runtime, hooks, {
    sockets: sockets.open(),
    abiList,
    lazyPreload: isLazy ? lazyPreload : undefined,
    startChildZygote: (args) => startChildZygote(runtime, args),
    plugin,
    copyLimits,
    drainSeconds,
    notify,
    removeSockets: () => plugin.stop(() => sockets.remove()),
  });
  server.serve(startSystemServer, () => {
    log.i('Accepting command socket connections');
    notify?.('READY=1');
    tellEmbedder(runtime, { value: 'ready' });
  });
}

export async function runZygote(argv: string[], runtime: AndroidRuntime, plugin = PLAIN_ZYGOTE): Promise<void> {
  let sockets: ServerSockets | undefined;
  try {
    await boot(argv, runtime, plugin, (claimed) => {
      sockets = claimed;
    });
  } catch (error) {
    plugin.stop(() => sockets?.remove(), error as Error);
    // An embedder rethrows the error, so it is not logged as well.
    if (!tellEmbedder(runtime, { thrown: describeThrown(error) })) {
      log.e(`System zygote died with exception: ${(error as Error).message}`, (error as Error).cause);
    }
    exitNow(1);
  }
}
