// A real Redis on loopback, which ends with the test.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { needsProgram } from './android-tools.mjs';
import { scratch } from './processes.mjs';
import { launch } from './wire.mjs';

export async function startRedis(context, args = ['--appendonly', 'no']) {
  needsProgram(context, 'redis-server');
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const cwd = scratch();
  const words = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', ...args];
  let server;
  const run = () => {
    // It logs to stdout.
    server = launch('/bin/sh', ['-c', 'exec redis-server "$@" >&2', 'sh', ...words], { cwd });
    return server.logged('Ready to accept connections');
  };
  await run();
  return {
    connection: { host: '127.0.0.1', port },
    async crashAndRestart() {
      server.child.kill('SIGKILL');
      await server.exited;
      await run();
    },
  };
}
