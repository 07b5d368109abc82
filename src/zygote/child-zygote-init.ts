// `--start-child-zygote`: a child that loads more, then serves the same protocol on an abstract socket, without a pool.

import { exitNow } from '../fork/exit';
import { becomeForkable } from '../fork/fork';
import { forbidNewPrivileges } from '../linux/credentials';
import { listenOn } from '../linux/unix-socket';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { Log } from '../runtime/log';
import { findStaticMain, splitStartClass } from '../runtime/runtime-init';
import { findOption, parseUidRange, required } from './child-zygote-arguments';
import { PLAIN_ZYGOTE } from './plugin';
import { ZygoteHooks } from './zygote-hooks';
import { ZygoteServer } from './zygote-server';

/** Android's own child zygotes. They load nothing until a client sends `--preload-package`. */
const PLAIN_CLASSES = ['com.android.internal.os.WebViewZygoteInit', 'com.android.internal.os.AppZygoteInit'];
/** For a request that names no range. */
const ISOLATED_UIDS = { start: 99_000, end: 99_999 };

const log = new Log('ChildZygoteInit');

async function runZygoteServer(runtime: AndroidRuntime, argv: readonly string[]): Promise<void> {
  const [className, args] = splitStartClass(argv);
  const socketName = required(args, '--zygote-socket=');
  const abiList = findOption(args, '--abi-list=') || runtime.zygote.abiList;
  const uidRange = parseUidRange(args) ?? ISOLATED_UIDS;
  runtime.zygote.abiList = abiList;
  const hooks = new ZygoteHooks(runtime, process.ppid);
  forbidNewPrivileges();
  await becomeForkable();
  if (!PLAIN_CLASSES.includes(className)) {
    const callMain = async (): Promise<unknown> => (await findStaticMain(runtime, className))(args);
    await hooks.observePreload((observe) => observe(`"${className}"`, callMain));
  }
  await hooks.gcAndFinalize();
  const server = new ZygoteServer(runtime, hooks, {
    sockets: { listener: listenOn(`\0${socketName}`, 0) },
    plugin: PLAIN_ZYGOTE,
    abiList,
    uidRange,
    startChildZygote: (inner) => startChildZygote(runtime, inner),
    removeSockets() {},
  });
  server.serve(false, () => log.i('Accepting command socket connections'));
}

export function startChildZygote(runtime: AndroidRuntime, argv: readonly string[]): void {
  runZygoteServer(runtime, argv).catch((error) => {
    log.e('Fatal exception:', error);
    exitNow(1);
  });
}
