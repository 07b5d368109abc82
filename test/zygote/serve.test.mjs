import { once } from 'node:events';
import { existsSync, readlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { activate, bound, datagramOn } from '../helpers/activation.mjs';
import {
  api,
  childrenOf,
  cli,
  descriptorsOf,
  isRunning,
  runtimePath,
  scratch,
  start,
  statusOf,
  until,
} from '../helpers/processes.mjs';
import { dial, frame, launch, needsRoot, poolOf, READY, serve } from '../helpers/wire.mjs';

const DRAINING = 'Draining on SIGTERM';
const CLEAN = { code: 0, signal: null };
const KILLED = { code: null, signal: 'SIGKILL' };
const PATIENT = ['--drain-timeout', '600'];
const files = {
  'job.js': `process.on('message', (code) => process.exit(code)).send('running');`,
};

async function attach(socket) {
  const zygote = await api.connect(socket);
  onTestFinished(() => zygote.close());
  return zygote;
}

/** A job that runs until it is sent its exit code. */
async function startJob(zygote, cwd) {
  const job = await zygote.fork('./job.js', [], { cwd, stdio: 'ignore' });
  await once(job, 'message');
  return job;
}

describe('socket activation', () => {
  const [MAIN, POOL] = ['zygote', 'usap_pool_primary'];

  test.each([
    ['one socket', [MAIN], 'zygote.socket'],
    ['two without names', [MAIN, POOL], undefined],
    ['two of one name', [MAIN, POOL], 'zygote:zygote'],
    ['two by name', [POOL, MAIN], `${POOL}:${MAIN}`],
    ["two by the pool's name", [POOL, MAIN], `${POOL}:other.socket`],
  ])('serves %s, hides them from children and leaves the files', async (_, names, LISTEN_FDNAMES) => {
    const folder = scratch({
      ...files,
      'look.js': `console.log('ENV', Object.keys(process.env).join()); setInterval(() => {}, 1e6);`,
    });
    const fds = names.map((name) => bound(join(folder, name)));
    const server = activate(folder, fds, { LISTEN_FDNAMES, NOTIFY_SOCKET: join(folder, 'absent') });
    await server.logged('READY=1 did not reach NOTIFY_SOCKET');
    if (names.includes(POOL)) await poolOf(server.pid, 4);
    const job = await startJob(await attach(join(folder, MAIN)), folder);
    expect(job.pooled).toBe(names.includes(POOL));
    // Unlike an extended request, this one leaves the child the zygote's environment.
    const { pid } = await (await dial(join(folder, MAIN))).fork(['--runtime-args', './look.js']);
    expect((await server.logged(/ENV (.*)\n/))[1]).not.toMatch(/LISTEN_|NOTIFY_|ANDROID_SOCKET/);
    const sockets = fds.map((fd) => readlinkSync(`/proc/self/fd/${fd}`));
    const held = [pid, job.pid].flatMap((child) => [...descriptorsOf(child).values()]);
    expect(held.filter((target) => sockets.includes(target))).toEqual([]);
    server.child.kill('SIGINT');
    expect(await server.exited).toEqual(CLEAN);
    expect(names.every((name) => existsSync(join(folder, name)))).toBe(true);
  });

  test("ignores another process's sockets", async () => {
    const folder = scratch();
    const fd = bound(join(folder, 'theirs'));
    const server = activate(folder, [fd], { LISTEN_PID: String(process.pid) }, ['--socket-dir', 's']);
    await server.logged(READY);
    expect((await attach(join(folder, 's/zygote'))).pid).toBe(server.pid);
    expect([...descriptorsOf(server.pid).values()]).not.toContain(readlinkSync(`/proc/self/fd/${fd}`));
  });

  async function tcpListener() {
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    return [server._handle.fd];
  }
  const NO_STREAM = 'descriptor 3 from socket activation is not a Unix stream socket';

  test.each([
    ['a TCP socket', tcpListener, {}, NO_STREAM],
    ['a datagram socket', (path) => [bound(path, 'datagram')], {}, NO_STREAM],
    ['a missing descriptor', () => [], { LISTEN_FDS: '1' }, NO_STREAM],
    ['a socket that does not listen', (path) => [bound(path, 'unready')], {}, 'is not listening. Use Accept=no.'],
    ["the pool's socket alone", (path) => [bound(path)], { LISTEN_FDNAMES: POOL }, 'Pass "zygote" as well'],
    ['three sockets', () => [], { LISTEN_FDS: '3' }, 'LISTEN_FDS must be an integer from 0 to 2, but is 3'],
  ])('refuses %s', async (_, open, env, message) => {
    const folder = scratch();
    const server = activate(folder, await open(join(folder, 'socket')), env);
    expect((await server.exited).code).toBeGreaterThan(0);
    expect(server.log).toContain(message);
  });

  test.each(['', '@'])('tells NOTIFY_SOCKET=%s/path that it is ready, and that it is stopping', async (prefix) => {
    const folder = scratch();
    const NOTIFY_SOCKET = prefix + join(folder, 'notify');
    const manager = bound(NOTIFY_SOCKET, 'datagram');
    const server = activate(folder, [bound(join(folder, MAIN))], { NOTIFY_SOCKET });
    expect(await until(() => datagramOn(manager))).toBe('READY=1');
    server.child.kill();
    await server.exited;
    expect([datagramOn(manager), datagramOn(manager)]).toEqual(['STOPPING=1', '']);
  });

  test('clients that come during a drain are served by the successor', async () => {
    const folder = scratch(files);
    const fds = [MAIN, POOL].map((name) => bound(join(folder, name)));
    const first = activate(folder, fds, {}, PATIENT);
    const zygote = await attach(join(folder, MAIN));
    const job = await startJob(zygote, folder);
    first.child.kill();
    await first.logged(DRAINING);
    const waiting = startJob(zygote, folder);
    const answer = (await dial(join(folder, MAIN))).askText(['--get-pid']);
    job.send(0);
    expect(await first.exited).toEqual(CLEAN);
    const second = activate(folder, fds);
    expect(await answer).toBe(String(second.pid));
    expect(statusOf((await waiting).pid, 'PPid')).toBe(String(second.pid));
  });
});

describe('SIGTERM', () => {
  async function drainWithJob(args) {
    const server = await serve(args, files);
    const job = await startJob(await attach(server.socket), server.folder);
    server.child.kill();
    await server.logged(DRAINING);
    return { server, job };
  }

  test('lets a job finish and report, while a successor takes the folder', async () => {
    const { server, job } = await drainWithJob(PATIENT);
    expect([server.socket, server.pool].filter(existsSync)).toEqual([]);
    const successor = launch(process.execPath, [cli, 'serve', '--socket-dir', join(server.folder, 's')]);
    await successor.logged(READY);
    job.send(7);
    expect([await job.exited, await server.exited]).toEqual([{ code: 7, signal: null }, CLEAN]);
    expect((await attach(server.socket)).pid).toBe(successor.pid);
  });

  test('serves a request that has begun, and does not wait for a silent client', async () => {
    const server = await serve(PATIENT);
    const [slow, silent] = [await dial(server.socket), await dial(server.socket)];
    const request = frame(['--runtime-args', 'zygote.Empty']);
    slow.socket.write(request.slice(0, 5));
    server.child.kill();
    await server.logged(DRAINING);
    expect(await silent.askInt(['--usap-pool-enabled=true'])).toBe(0);
    await until(() => childrenOf(server.pid).length === 0);
    slow.socket.write(request.slice(5));
    await server.logged(`Process ${(await slow.read(5)).readInt32BE()} exited cleanly (0)`);
    expect(await server.exited).toEqual(CLEAN);
  });

  test('kills what is left after --drain-timeout', async () => {
    const { server, job } = await drainWithJob(['--drain-timeout', '1']);
    expect([await job.exited, await server.exited]).toEqual([KILLED, CLEAN]);
    expect(server.log).toContain('Not drained after 1 s. Killing the children that are left: 1');
  });

  test.each(['SIGTERM', 'SIGINT'])('and then %s kills at once', async (signal) => {
    const { server, job } = await drainWithJob(PATIENT);
    server.child.kill(signal);
    expect([await job.exited, await server.exited]).toEqual([KILLED, CLEAN]);
  });

  test('drains also when it comes in a beforeFork hook, and still ends a child', async () => {
    const hook = `require(${JSON.stringify(runtimePath)}).beforeFork(() => {
      if (require('node:fs').existsSync('armed')) process.kill(process.pid);
    });`;
    const server = await serve([...PATIENT, '--pool', '0', '--preload', 'list'], {
      ...files,
      list: './hook.js',
      'hook.js': hook,
    });
    writeFileSync(join(server.folder, 'armed'), '');
    const job = await startJob(await attach(server.socket), server.folder);
    await server.logged(DRAINING);
    job.kill();
    expect([await job.exited, await server.exited]).toEqual([{ code: null, signal: 'SIGTERM' }, CLEAN]);
  });

  test('ends an embedded zygote and a plain app_process at once', async () => {
    const cwd = scratch(files);
    await launch(process.execPath, [cli, 'app_process', '-Xsocket-dir:s', '.', '--zygote'], { cwd }).logged(READY);
    for (const zygote of [await start({ cwd }), await attach(join(cwd, 's/zygote'))]) {
      const job = await startJob(zygote, cwd);
      process.kill(zygote.pid);
      expect(await job.exited).toEqual(KILLED);
    }
  });
});

describe('as pid 1', () => {
  /** `init` is the zygote's pid as seen from outside its namespace. */
  async function contain(context, more, args = []) {
    needsRoot(context);
    const cwd = scratch({ ...files, ...more });
    const command = [process.execPath, cli, 'serve', '--socket-dir', 's', ...args];
    const flags = ['--pid', '--fork', '--mount-proc', '--kill-child'];
    const server = launch('unshare', [...flags, ...command], { cwd, endSignal: 'SIGKILL' });
    await server.logged('START com.android.internal.os.ZygoteInit');
    return Object.assign(server, { cwd, init: childrenOf(server.pid)[0] });
  }

  test('it reaps orphans, its children obey signals, and it drains', async (context) => {
    const parent = `require('node:child_process').spawn('sleep', ['600'], { stdio: 'ignore' }).unref();`;
    const server = await contain(context, { 'parent.js': parent }, PATIENT);
    await server.logged(READY);
    const zygote = await attach(join(server.cwd, 's/zygote'));
    expect(zygote.pid).toBe(1);
    await (await zygote.fork('./parent.js', [], { cwd: server.cwd, stdio: 'ignore' })).exited;
    const orphan = await until(() => childrenOf(server.init).find((pid) => statusOf(pid, 'Name') === 'sleep'));
    process.kill(orphan);
    await until(() => statusOf(orphan, 'State') === undefined);
    const jobs = [await startJob(zygote, server.cwd), await startJob(zygote, server.cwd)];
    process.kill(server.init);
    await server.logged(DRAINING);
    jobs[0].kill();
    jobs[1].send(7);
    expect(await Promise.all(jobs.map((job) => job.exited))).toEqual([
      { code: null, signal: 'SIGTERM' },
      { code: 7, signal: null },
    ]);
    expect(await server.exited).toEqual(CLEAN);
  });

  test.for([
    ['SIGTERM', 'blocks', 15, 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50_000);'],
    ['SIGTERM', 'awaits', 15, 'await new Promise((resolve) => setTimeout(resolve, 50_000));'],
    ['SIGINT', 'awaits', 2, 'await new Promise((resolve) => setTimeout(resolve, 50_000));'],
  ])('%s ends a preload that %s', async ([signal, , code, wait], context) => {
    const slow = { list: './slow.mjs', 'slow.mjs': `console.error('LOADING'); ${wait}` };
    const server = await contain(context, slow, ['--preload', 'list']);
    await server.logged('LOADING');
    process.kill(server.init, signal);
    expect(await server.exited).toEqual({ code, signal: null });
    expect(isRunning(server.init)).toBe(false);
  });
});
