// processOneCommand: what each request does, and what it is answered.
import { close } from '../linux/descriptors';
import { END_JOB, EXTENSION_OPTION, encodeEvent, errorEvent } from '../protocol/extension';
import { encodeInt, encodeText } from '../protocol/reply';
import { type Command, commandOf, parseZygoteArguments, type ZygoteArguments } from '../protocol/zygote-arguments';
import { Log } from '../runtime/log';
import { forkAndSpecialize } from './fork-and-specialize';
import { checkCommand } from './policy';
import type { Step } from './select-loop';
import { invalidUsapOption } from './usap';
import type { Request, ZygoteConnection } from './zygote-connection';
import type { ZygoteServer } from './zygote-server';

const log = new Log('ZygoteServer');

type Handler = (server: ZygoteServer, connection: ZygoteConnection, request: ZygoteArguments) => Step;

/** The reply waits until no idle child is older than the change. */
function renewPoolAndReply(server: ZygoteServer, connection: ZygoteConnection, reply: number): Step {
  return server.pool.renew() ?? connection.reply(encodeInt(reply));
}

const changeSettings: Handler = (server, connection, request) => {
  for (const name of ['apiDenylistExemptions', 'hiddenApiLogSamplingRate', 'hiddenApiStatslogSamplingRate'] as const) {
    if (request[name] !== undefined) Object.assign(server.settings, { [name]: request[name] });
  }
  return renewPoolAndReply(server, connection, 0);
};

const preloadDefault: Handler = (server, connection) => {
  const { lazyPreload } = server.config;
  if (!lazyPreload) return connection.reply(encodeInt(1));
  server.config.lazyPreload = undefined;
  return server.pauseFor(async () => {
    await lazyPreload();
    return () => renewPoolAndReply(server, connection, 0);
  });
};

const preloadPackage: Handler = (server, connection, { preloadPackage: name = '' }) => {
  if (!server.config.uidRange) throw new Error('Zygote does not support package preloading');
  const { hooks, runtime } = server;
  const load = async (): Promise<void> => {
    const id = runtime.loader.findClass(name);
    if (id < 0) throw new Error('it was not found');
    await runtime.loader.preload(id);
  };
  return server.pauseFor(async () => {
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
  abiListQuery: (server, connection) => connection.reply(encodeText(server.config.abiList)),
  pidQuery: (server, connection) => connection.reply(encodeText(String(server.pid))),
  usapPoolEnabled: (server, connection, { usapPoolEnabled = false }) =>
    server.pool.setEnabled(usapPoolEnabled) ?? connection.reply(encodeInt(0)),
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
  signal(server, connection, { signal = 0, remainingArgs }) {
    if (connection.child === undefined) throw new Error('--signal= needs a child that this connection has started');
    if (signal < 0 && !server.service) throw new Error(`${signal} is not a signal`);
    if (remainingArgs.includes(END_JOB)) server.children.end(connection.child, signal);
    else server.children.signal(connection.child, signal);
    connection.reply(new Uint8Array(0));
  },
};

function dispatch(server: ZygoteServer, connection: ZygoteConnection, raw: Request): Step {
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
  if (command === 'fork' || (command === 'preloadApp' && !server.config.uidRange)) {
    return forkAndSpecialize(server, connection, request, raw);
  }
  raw.fds.splice(0).forEach(close);
  return HANDLERS[command](server, connection, request);
}

/** A request that is wrong or refused costs its connection. Only an extended request is told why. */
export function processOneCommand(server: ZygoteServer, connection: ZygoteConnection, raw: Request): Step {
  try {
    return dispatch(server, connection, raw);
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
