// processOneCommand: what each request does, and what it is answered.
import { close } from '../linux/descriptors';
import { END_JOB, EXTENSION_OPTION, encodeEvent, errorEvent } from '../protocol/extension';
import { encodeInt, encodeText } from '../protocol/reply';
import { type Command, commandOf, parseZygoteArguments, type ZygoteArguments } from '../protocol/zygote-arguments';
import { Log } from '../runtime/log';
import type { Copies } from './copies';
import { type Forker, forkAndSpecialize } from './fork-and-specialize';
import { checkCommand } from './policy';
import type { Step } from './select-loop';
import { invalidUsapOption } from './usap';
import type { UsapPool } from './usap-pool';
import type { Request, ZygoteConnection } from './zygote-connection';
import type { ZygoteHooks } from './zygote-hooks';

const log = new Log('ZygoteServer');

/** What the commands act on. */
export interface Commanded extends Forker {
  pool: UsapPool;
  copies?: Copies;
  hooks: ZygoteHooks;
  abiList: string;
  /** Present until the lazy preload has been done. */
  lazyPreload?: () => Promise<void>;
  /** Leaves the loop for work that needs Node's own. `task` resolves to the first step after it. */
  pauseFor(task: () => Promise<() => Step>): Step;
}

type Handler = (zygote: Commanded, connection: ZygoteConnection, request: ZygoteArguments) => Step;

/** The reply waits until no idle child or copy is older than the change. */
function renewPoolAndReply(zygote: Commanded, connection: ZygoteConnection, reply: number): Step {
  zygote.copies?.renew();
  return zygote.pool.renew() ?? connection.reply(encodeInt(reply));
}

const changeSettings: Handler = (zygote, connection, request) => {
  for (const name of ['apiDenylistExemptions', 'hiddenApiLogSamplingRate', 'hiddenApiStatslogSamplingRate'] as const) {
    if (request[name] !== undefined) Object.assign(zygote.origin.settings, { [name]: request[name] });
  }
  return renewPoolAndReply(zygote, connection, 0);
};

const preloadDefault: Handler = (zygote, connection) => {
  const { lazyPreload } = zygote;
  if (!lazyPreload) return connection.reply(encodeInt(1));
  zygote.lazyPreload = undefined;
  // They would go on serving without the preload, where requests have to wait for it.
  zygote.copies?.renew();
  return zygote.pauseFor(async () => {
    await lazyPreload();
    return () => renewPoolAndReply(zygote, connection, 0);
  });
};

const preloadPackage: Handler = (zygote, connection, { preloadPackage: name = '' }) => {
  if (!zygote.uidRange) throw new Error('Zygote does not support package preloading');
  const { hooks, origin } = zygote;
  const load = async (): Promise<void> => {
    const id = origin.runtime.loader.findClass(name);
    if (id < 0) throw new Error('it was not found');
    await origin.runtime.loader.preload(id);
  };
  return zygote.pauseFor(async () => {
    let succeeded = 1;
    await hooks
      .observePreload((observe) => observe(`"${name}"`, load))
      .catch((error) => {
        log.e(`Exception while preloading package ${name}`, error);
        succeeded = 0;
      });
    await hooks.gcAndFinalize();
    return () => connection.reply(encodeInt(succeeded));
  });
};

const HANDLERS: Record<Exclude<Command, 'fork'>, Handler> = {
  bootCompleted: (_, connection) => connection.reply(encodeInt(0)),
  abiListQuery: (zygote, connection) => connection.reply(encodeText(zygote.abiList)),
  pidQuery: (zygote, connection) => connection.reply(encodeText(String(zygote.origin.pid))),
  usapPoolEnabled({ pool, copies }, connection, { usapPoolEnabled = false }) {
    if (usapPoolEnabled !== pool.isEnabled) copies?.renew();
    return pool.setEnabled(usapPoolEnabled) ?? connection.reply(encodeInt(0));
  },
  preloadDefault,
  preloadPackage,
  preloadApp(_, connection) {
    log.e(
      'Failed to deserialize --preload-app: a parcelled ApplicationInfo has no meaning here. Use --preload-package.',
    );
    connection.reply(encodeInt(0));
  },
  apiDenylistExemptions: changeSettings,
  hiddenApiLogSamplingRate: changeSettings,
  hiddenApiStatslogSamplingRate: changeSettings,
  signal(zygote, connection, { signal = 0, remainingArgs }) {
    if (connection.child === undefined) throw new Error('--signal= needs a child that this connection has started');
    if (signal < 0 && !connection.hasJobControl) throw new Error(`${signal} is not a signal`);
    if (remainingArgs.includes(END_JOB)) zygote.children.end(connection.child, signal);
    else zygote.children.signal(connection.child, signal);
    connection.reply(new Uint8Array(0));
  },
};

function dispatch(zygote: Commanded, connection: ZygoteConnection, raw: Request): Step {
  const request = parseZygoteArguments(raw.args);
  const command = commandOf(request);
  if (connection.child !== undefined) {
    if (command !== 'signal') throw new Error('after an extended request, a connection takes only --signal=');
  } else if (connection.isPoolSocket) {
    const option = invalidUsapOption(request, raw.args);
    if (option !== undefined) throw new Error(`Invalid command to USAP: ${option}`);
  }
  checkCommand(command, connection.peer);
  // As on Android, a main zygote overlooks --preload-app and forks.
  if (command === 'fork' || (command === 'preloadApp' && !zygote.uidRange)) {
    return forkAndSpecialize(zygote, connection, request, raw);
  }
  raw.fds.splice(0).forEach(close);
  return HANDLERS[command](zygote, connection, request);
}

/** A request that is wrong or refused costs its connection. Only an extended request is told why. */
export function processOneCommand(zygote: Commanded, connection: ZygoteConnection, raw: Request): Step {
  try {
    return dispatch(zygote, connection, raw);
  } catch (error) {
    raw.fds.forEach(close);
    const isExtended = raw.args.some((word) => word.startsWith(EXTENSION_OPTION));
    const message = `Exception executing zygote command: ${(error as Error).message}`;
    if (isExtended) {
      log.i(message);
      connection.replyAndClose(encodeEvent(errorEvent(error)));
    } else {
      log.e(message);
      connection.close();
    }
    return undefined;
  }
}
