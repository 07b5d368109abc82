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
import { forkSystemServer } from './fork-system-server';
import { claimNotifySocket } from './notify';
import { obeySignalsAsPidOne } from './pid-one';
import type { Service } from './plugin';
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
  service: Service | undefined,
  onFailure: (() => void)[],
): Promise<void> {
  const { startSystemServer, isLazy, abiList, socketName } = parseInitArguments(argv);
  Object.assign(runtime.zygote, { socketName, abiList });
  expectSystemServer(runtime.options);
  if (startSystemServer) writeBootProgress('start');
  obeySignalsAsPidOne();
  const { embedder, drainSeconds } = runtime.options;
  const notify = drainSeconds === undefined ? undefined : claimNotifySocket();
  const hooks = new ZygoteHooks(runtime, embedder);
  hooks.leaveForkingState();
  if (embedder !== undefined) {
    own(EMBEDDER_FD);
    // Ctrl-C is for the embedder to handle. Its end ends the zygote anyway.
    libc.setpgid(0, 0);
  }
  const sockets = new ServerSockets(socketName, runtime.options);
  onFailure.push(() => sockets.remove());
  // An embedder has asked already.
  if (embedder === undefined && argv[0] !== SELF_TEST) {
    await proveForkWorks({ execArgv: process.execArgv, env: process.env, cwd: process.cwd() }, false);
  }
  await becomeForkable();

  const preloadAll = async (): Promise<void> => {
    await rehearse(runtime, service !== undefined);
    const load = (): Promise<void> => hooks.observePreload((observe) => preload(runtime, observe));
    if (!isLazy) writeBootProgress('preload_start');
    tellEmbedder(runtime, { value: 'preloading' });
    await (service ? service.preload(load) : load());
    tellEmbedder(runtime, { value: 'preloaded' });
    if (!isLazy) writeBootProgress('preload_end');
    await hooks.gcAndFinalize();
  };
  const lazyPreload = (): Promise<void> => {
    log.i('Lazily preloading resources.');
    return preloadAll().catch((error) => {
      tellEmbedder(runtime, { thrown: describeThrown(error) });
      throw error;
    });
  };
  if (isLazy) hooks.finalize();
  else await preloadAll();

  const server = new ZygoteServer(runtime, hooks, {
    ...sockets.open(),
    abiList,
    lazyPreload: isLazy ? lazyPreload : undefined,
    startChildZygote: (args) => startChildZygote(runtime, args),
    service,
    drainSeconds,
    notify,
    removeSockets: () => (service ? service.retire() : sockets.remove()),
  });
  server.runSelectLoop(() => {
    const caller = (startSystemServer ? forkSystemServer(server) : undefined) ?? server.pool.renew();
    if (caller) return caller;
    log.i('Accepting command socket connections');
    notify?.('READY=1');
    tellEmbedder(runtime, { value: 'ready' });
    return undefined;
  });
}

export async function runZygote(argv: string[], runtime: AndroidRuntime, service?: Service): Promise<void> {
  const onFailure: (() => void)[] = [];
  try {
    await boot(argv, runtime, service, onFailure);
  } catch (error) {
    for (const cleanUp of onFailure) cleanUp();
    service?.fail(error as Error);
    // An embedder rethrows the error, so it is not logged as well.
    if (!tellEmbedder(runtime, { thrown: describeThrown(error) })) {
      log.e(`System zygote died with exception: ${(error as Error).message}`, (error as Error).cause);
    }
    exitNow(1);
  }
}
