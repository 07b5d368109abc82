// The self-test: starts a real zygote with the Node options in its arguments, and is its client. It prints why it fails.
import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Child, ForkOptions } from '../../client/types';
import { ZygoteHandle } from '../../client/zygote-handle';
import { close } from '../../linux/descriptors';
import { listenOn } from '../../linux/unix-socket';
import { withoutIoUring } from '../../node/io-uring';
import { describeExit } from '../../protocol/ending';
import { PRIMARY_SOCKET_NAME, poolSocketName, socketVariable } from '../../protocol/sockets';
import { findWaitsForDebugger, listNodeOptions, type NodeSetup } from '../../runtime/node-options';
import { messageOf } from '../../runtime/usage';
import { appProcessCommand, SELF_TEST, START_LIMIT_MS } from '../../runtime/vm-options';
import { ConnectedBackend } from './fork-backend';
import { ZygoteProcess } from './zygote-process';

const JOB = `${__dirname}/self-test-job.js`;
const SOCKETS = [PRIMARY_SOCKET_NAME, poolSocketName(PRIMARY_SOCKET_NAME)];
const LIMITS = { concurrency: 1, maxQueue: 1 };
const EXIT_CODE = 41;
/** How long a zygote that has dropped a request may take to be seen to have exited. */
const EXIT_WAIT_MS = 1000;
/** Our own reports, V8's and Node's, in the order of how much they say. */
const REASONS = [
  /(?:^zygote|died with exception): (.*)/m,
  /^\w*Error.*?: (.*)/m,
  /^(?:FATAL ERROR:|# +Fatal|.*node:) (.*)/m,
];

const { ZYGOTE_NODE_OPTIONS, ...variables } = process.env;
const setup: NodeSetup = {
  execArgv: process.argv.slice(2),
  // Its own heap is too small to be frozen unasked.
  env: { ZYGOTE_FROZEN_HEAP: 'always', ...variables, NODE_OPTIONS: ZYGOTE_NODE_OPTIONS },
  cwd: '.',
};
// In the abstract namespace, because a zygote that is given its sockets needs no folder to write to.
const prefix = `\0zygote-self-test-${randomUUID()}-`;

function startZygote(): ChildProcess {
  const listeners = SOCKETS.map((name) => listenOn(prefix + name, 0));
  const sockets = Object.fromEntries(SOCKETS.map((name, index) => [socketVariable(name), String(3 + index)]));
  const noWaiting = findWaitsForDebugger(setup).map((option) => option.replace('--', '--no-'));
  const [node = '', ...args] = appProcessCommand(
    ['-Xlog:error', '-Xusap-pool:1', '/', SELF_TEST],
    [...setup.execArgv, ...noWaiting],
    setup.env,
  );
  const env = withoutIoUring({ ...setup.env, ...sockets });
  const zygote = spawn(node, args, { env, stdio: ['ignore', 'ignore', 'pipe', ...listeners] });
  listeners.forEach(close);
  return zygote;
}

async function expectExit(child: Child, code: number): Promise<void> {
  const status = await child.exited;
  if (status.code !== code) throw new Error(`a child ${describeExit(status)}`);
}

/** Through a direct fork and through the pool: calls, a script with a message, and an uncaught error. */
async function runJobs(): Promise<void> {
  const lose = async (): Promise<Error> => new Error('the zygote closed the connection');
  const [direct, pooled] = SOCKETS.map(
    (name) => new ZygoteHandle(new ConnectedBackend(new ZygoteProcess(prefix + name, undefined, lose)), LIMITS),
  ) as [ZygoteHandle<Child, ForkOptions>, ZygoteHandle<Child, ForkOptions>];
  const options: ForkOptions = { env: setup.env, stdio: 'ignore' };
  const first = await direct.call<number[]>(JOB, 'exercise', [], options);
  const [second, script] = await Promise.all([
    pooled.call<number[]>(JOB, 'exercise', [], options),
    direct.fork(JOB, ['answer'], options),
  ]);
  if (first.some((number) => second.includes(number))) throw new Error('two children drew the same random number');
  script.send(EXIT_CODE);
  await expectExit(script, EXIT_CODE);
  // That would leave a core file.
  if (listNodeOptions(setup).some((option) => /^--abort.on.uncaught.exception/.test(option))) return;
  await expectExit(await pooled.fork(JOB, ['throw'], options), 1);
}

async function findFailure(zygote: ChildProcess): Promise<string | undefined> {
  let output = '';
  zygote.stderr?.on('data', (chunk) => {
    output += chunk;
  });
  const ended = once(zygote, 'exit').then(async ([code, signal]) => {
    await Promise.race([once(zygote, 'close'), sleep(EXIT_WAIT_MS / 10)]);
    const why = REASONS.map((pattern) => pattern.exec(output)?.[1]).find(Boolean);
    return describeExit({ code, signal }) + (why ? `: ${why}` : '');
  });
  const served = runJobs().then(
    () => undefined,
    (error) => sleep(EXIT_WAIT_MS, `failed: ${messageOf(error)}`),
  );
  const late = sleep(START_LIMIT_MS, `did not finish within ${START_LIMIT_MS / 1000} s`);
  return Promise.race([ended, served, late, once(process, 'SIGTERM').then(() => 'was stopped')]);
}

async function main(): Promise<string | undefined> {
  const zygote = startZygote();
  try {
    return await findFailure(zygote);
  } finally {
    if (zygote.pid !== undefined && zygote.kill()) {
      // It reaps its children, unless it hangs.
      const timer = setTimeout(() => zygote.kill('SIGKILL'), EXIT_WAIT_MS);
      await once(zygote, 'exit');
      clearTimeout(timer);
    }
  }
}

void main()
  .catch((error) => `failed: ${messageOf(error)}`)
  .then((why) => process.stdout.write(why?.split('\n')[0] ?? '', () => process.exit(why === undefined ? 0 : 1)));
