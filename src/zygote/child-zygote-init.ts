// `--start-child-zygote`: a child that loads more, then serves the same protocol on an abstract socket, without a pool.

import { exitNow } from '../fork/exit';
import { becomeForkable } from '../fork/fork';
import { forbidNewPrivileges } from '../linux/credentials';
import { listenOn } from '../linux/unix-socket';
import { parseInt32 } from '../protocol/numbers';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { Log } from '../runtime/log';
import { findStaticMain, splitStartClass } from '../runtime/runtime-init';
import { PLAIN_ZYGOTE } from './plugin';
import type { UidRange } from './policy';
import { ZygoteHooks } from './zygote-hooks';
import { ZygoteServer } from './zygote-server';

/** Android's own child zygotes. They load nothing until a client sends `--preload-package`. */
const PLAIN_CLASSES = ['com.android.internal.os.WebViewZygoteInit', 'com.android.internal.os.AppZygoteInit'];
const FIRST_APP_ZYGOTE_ISOLATED_UID = 90000;

const log = new Log('ChildZygoteInit');

function required(args: readonly string[], option: string): string {
  const value = args.find((word) => word.startsWith(option))?.slice(option.length);
  if (!value) throw new Error(`No ${option} specified`);
  return value;
}

function parseUidRange(args: readonly string[]): UidRange {
  const [start, end] = ['--uid-range-start=', '--uid-range-end='].map((option) => parseInt32(required(args, option)));
  if (start === undefined || end === undefined) throw new Error("Couldn't parse UID range start/end");
  if (start > end) throw new Error('Passed in UID range is invalid, min > max.');
  if (start < FIRST_APP_ZYGOTE_ISOLATED_UID) throw new Error('Passed in UID range does not map to isolated processes.');
  return { start, end };
}

async function runZygoteServer(runtime: AndroidRuntime, argv: readonly string[]): Promise<void> {
  const [className, args] = splitStartClass(argv);
  const socketName = required(args, '--zygote-socket=');
  const abiList = required(args, '--abi-list=');
  const uidRange = parseUidRange(args);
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
