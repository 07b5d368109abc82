import { parseArgs } from 'node:util';
import { checkPlatform } from '../client/start-options';
import { ARCH } from '../linux/architecture';
import { privateFolder } from '../linux/private-folder';
import { PRIMARY_SOCKET_NAME, socketVariable } from '../protocol/sockets';
import { LOG_LEVELS } from '../runtime/log';
import { MAX_POOL_SIZE } from '../runtime/pool-limits';
import { checkInteger, numberIn } from '../runtime/usage';
import { formatVmOptions, listVmOptions, takeVmOptions, type VmOptions } from '../runtime/vm-options';
import { execAppProcess } from './app_process';
import { flag, help, text } from './option-kinds';

/** Inside the 10 s that container runtimes allow between SIGTERM and SIGKILL. */
const DEFAULT_DRAIN_SECONDS = 8;

const USAGE = `Usage: zygote serve [options]

Serves DIR/zygote and DIR/usap_pool_primary in the foreground, and logs to stderr.
Under systemd's socket activation it serves the sockets that it is given instead.

  --socket-dir DIR      default: a private folder of yours, which the log names
  --socket-mode MODE    the sockets' permissions (default 660)
  --preload FILE        a preloaded-classes file: one entry a line
  --lazy-preload        preload only when a client sends --preload-default
  --warmup MODULE       run this after the preload, before the first fork
  --classpath A:B       folders in which a.b.C is a/b/C.js
  --abi-list L          the reply to --query-abi-list (default ${ARCH.abi})
  --pool N              the most children forked ahead of time (default 4; 0 for none)
  --pool-min N          refill at once below this many (default 1)
  --pool-threshold N    fill up once this many are missing (default half the pool)
  --drain-timeout S     seconds that jobs get to finish after SIGTERM (default ${DEFAULT_DRAIN_SECONDS})
  --check-jni           check calls of natives against their signatures
  --log LEVEL           ${LOG_LEVELS.join(', ')} (default debug)`;

export async function main(args: string[]): Promise<void> {
  const shared = listVmOptions().flatMap(([name, option]) =>
    option.serve ? { ...option, name, serve: option.serve } : [],
  );
  const own = { 'lazy-preload': flag, 'abi-list': text, pool: text, 'pool-min': text, 'pool-threshold': text, help };
  const { values } = parseArgs({
    args,
    options: { ...Object.fromEntries(shared.map(({ serve, on }) => [serve, on === undefined ? text : flag])), ...own },
  });
  if (values.help) return console.log(USAGE);
  const size = (name: 'pool' | 'pool-min' | 'pool-threshold'): number | undefined =>
    values[name] === undefined ? undefined : checkInteger(`--${name}`, numberIn(values[name]), 0, MAX_POOL_SIZE);
  checkPlatform();
  (await import('../zygote/socket-activation')).adoptActivatedSockets();
  // The class path starts as app_process's own default.
  const options: VmOptions = { ...takeVmOptions([]), drainSeconds: DEFAULT_DRAIN_SECONDS, log: 'debug' };
  for (const { name, serve, on, read } of shared) {
    const given = (values as Record<string, unknown>)[serve];
    if (given !== undefined) Object.assign(options, { [name]: read?.(`--${serve}`, on ?? String(given)) });
  }
  if (!(socketVariable(PRIMARY_SOCKET_NAME) in process.env)) options.socketDir ??= privateFolder();
  options.pool = { max: size('pool'), min: size('pool-min'), refillThreshold: size('pool-threshold') };
  await execAppProcess([
    ...formatVmOptions(options),
    process.cwd(),
    '--zygote',
    ...(values['lazy-preload'] ? ['--enable-lazy-preload'] : []),
    ...(values['abi-list'] === undefined ? [] : [`--abi-list=${values['abi-list']}`]),
  ]);
}
