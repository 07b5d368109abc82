// A zygote as a command, and a client for it that shares no code with the product.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { childrenOf, cli, scratch, statusOf, until } from './processes.mjs';

/** Starts a program whose stderr is a log. It is ended with the test. */
export function launch(command, args, { endSignal = 'SIGTERM', ...options } = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'ignore', 'pipe'], ...options });
  const exited = once(child, 'close').then(([code, signal]) => ({ code, signal }));
  const program = { pid: child.pid, child, exited, log: '' };
  child.stderr.setEncoding('utf8').on('data', (chunk) => {
    program.log += chunk;
  });
  /** Resolves to the first match in the log, whenever that comes. */
  program.logged = async (pattern) => {
    const search = typeof pattern === 'string' ? () => program.log.includes(pattern) : () => pattern.exec(program.log);
    const over = exited.then(() => 'over');
    while (!search()) {
      if ((await Promise.race([once(child.stderr, 'data'), over])) === 'over' && !search()) {
        throw new Error(`the log ended, with ${JSON.stringify(await exited)}, without ${pattern}:\n${program.log}`);
      }
    }
    return search();
  };
  onTestFinished(async () => {
    child.kill(endSignal);
    await exited;
  });
  return program;
}

export const READY = 'Accepting command socket connections';

/** `zygote serve` in a scratch folder that holds `files` and is also the class path. */
export async function serve(args = [], files = {}, options = {}) {
  const folder = scratch(files);
  const command = [cli, 'serve', '--socket-dir', join(folder, 's'), '--classpath', folder, ...args];
  // SIGTERM would wait for the jobs that a test leaves running.
  const server = launch(process.execPath, command, { cwd: folder, endSignal: 'SIGINT', ...options });
  await server.logged(READY);
  return Object.assign(server, { folder, socket: join(folder, 's/zygote'), pool: join(folder, 's/usap_pool_primary') });
}

export function runCli(args, options = {}) {
  return spawnSync(process.execPath, [cli, ...args], { encoding: 'utf8', timeout: 50_000, ...options });
}

export const frame = (args) => `${args.length}\n${args.map((argument) => `${argument}\n`).join('')}`;

/** `target` is a path, or a descriptor that is connected already. */
export async function dial(target) {
  const socket = new Socket({ allowHalfOpen: true, ...(typeof target === 'number' && { fd: target }) });
  onTestFinished(() => socket.destroy());
  socket.on('error', () => {});
  if (typeof target === 'string') await once(socket.connect(target), 'connect');
  let bytes = Buffer.alloc(0);
  let hasEnded = false;
  let wake = () => {};
  socket.on('data', (chunk) => {
    bytes = Buffer.concat([bytes, chunk]);
    wake();
  });
  for (const event of ['end', 'close']) {
    socket.on(event, () => {
      hasEnded = true;
      wake();
    });
  }
  /** Fewer bytes only if the zygote closes the connection first. */
  const take = async (measure) => {
    while (measure() > bytes.length && !hasEnded) {
      await new Promise((resolve) => {
        wake = resolve;
      });
    }
    const taken = bytes.subarray(0, measure());
    bytes = bytes.subarray(taken.length);
    return taken;
  };
  const client = {
    socket,
    read: (count) => take(() => count),
    readToEnd: () => take(() => Number.POSITIVE_INFINITY),
    readEvent: async () => JSON.parse(await take(() => bytes.indexOf(10) + 1 || Number.POSITIVE_INFINITY)),
    send(args) {
      socket.write(frame(args));
      return client;
    },
    askInt: async (args) => (await client.send(args).read(4)).readInt32BE(),
    askText: async (args) => String(await client.read(await client.askInt(args))),
    async fork(args) {
      const reply = await client.send(args).read(5);
      return { pid: reply.readInt32BE(), usingWrapper: reply[4] };
    },
  };
  return client;
}

export const idleUsaps = (pid) => childrenOf(pid).filter((child) => statusOf(child, 'Name') === 'usap64');

/** Resolves to the idle children, once there are exactly `count` and they wait for a connection. */
export function poolOf(pid, count) {
  return until(() => {
    const usaps = idleUsaps(pid);
    return usaps.length === count && usaps.every((usap) => statusOf(usap, 'State')?.startsWith('S')) && usaps;
  });
}

/** A class that logs what it was given, and stays if its last argument says so. */
export const reporter = (runtimePath) => `exports.main = (args) => {
  const request = require(${JSON.stringify(runtimePath)}).forkRequest();
  const facts = { args, request, pid: process.pid, title: process.title, env: process.env, cwd: process.cwd() };
  console.log('REPORT', JSON.stringify({ ...facts, env: Object.keys(facts.env).filter((name) => /SECRET|ANDROID/.test(name)) },
    (_, value) => (typeof value === 'bigint' ? String(value) : value)));
  if (args.at(-1) === 'stay') setInterval(() => {}, 1e6);
};`;

export async function reportOf(server, pid) {
  return JSON.parse((await server.logged(new RegExp(` ${pid} I System.out: REPORT (.*)\n`)))[1]);
}

/** Changing identity takes root, which CI has. */
export function needsRoot(context) {
  if (process.getuid() === 0) return;
  console.warn(`skipping "${context.task.name}": it needs root`);
  context.skip('it needs root');
}
