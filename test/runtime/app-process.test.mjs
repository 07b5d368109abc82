import { once } from 'node:events';
import { existsSync, linkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { api, childrenOf, cli, isRunning, runtimePath, scratch, statusOf, until } from '../helpers/processes.mjs';
import { dial, launch, READY, reporter, reportOf, runCli, serve } from '../helpers/wire.mjs';

const files = { 'a/B.js': reporter(runtimePath) };

test("the log has Android's lines in Android's order, with true counts", async () => {
  const server = await serve(['--preload', 'list'], {
    list: 'node:zlib\nmissing.Class\n./a.txt\n./b.js\n',
    'a.txt': '',
    'b.js': '',
  });
  const lines = [
    'AndroidRuntime: >>>>>> START com.android.internal.os.ZygoteInit uid \\d+ <<<<<<',
    'begin preload',
    'Preloading classes...',
    'W Zygote  : list:2: Class not found for preloading: missing.Class',
    '...preloaded 2 classes in \\d+ms.',
    '...preloaded 1 resources in \\d+ms.',
    'end preload',
    READY,
  ];
  expect(server.log).toMatch(new RegExp(lines.join('[^]*')));
});

test("the log's times are real ones, whatever becomes of performance.now", async () => {
  const server = await serve(['--preload', 'list'], {
    list: './slow.js\n',
    'slow.js': 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50); performance.now = () => 0;',
  });
  expect(Number(/preloaded 1 classes in (.*)ms/.exec(server.log)[1])).toBeGreaterThanOrEqual(50);
});

test('a zygote takes its socket from ANDROID_SOCKET_<name>, and keeps it from its children', async () => {
  const folder = scratch(files);
  const listener = createServer().listen(join(folder, 'socket'));
  onTestFinished(() => listener.close());
  await once(listener, 'listening');
  const holder = launch(
    process.execPath,
    [cli, 'app_process', '-cp', folder, '-Xzygote', '/system/bin', '--zygote', '--socket-name=zygote_secondary'],
    { stdio: ['ignore', 'ignore', 'pipe', listener._handle.fd], env: { ANDROID_SOCKET_zygote_secondary: '3' } },
  );
  // Left listening, this process would compete for the connections. Closing removes the name, so a second is made.
  linkSync(join(folder, 'socket'), join(folder, 'kept'));
  listener.close();
  await holder.logged(READY);
  const { pid } = await (await dial(join(folder, 'kept'))).fork(['--runtime-args', 'a.B']);
  expect((await reportOf(holder, pid)).env).toEqual([]);
});

test.each([
  [['app_process', '/', '--zygote'], 1, 'Socket unset or invalid: ANDROID_SOCKET_zygote'],
  [['app_process', '-Xsocket-dir:s', '/', '--zygote', '--what'], 1, 'Unknown command line argument: --what'],
  [['app_process', '/'], 2, 'no class name or --zygote supplied'],
  [['app_process', '-Xwhat', '/', 'a.B'], 2, 'unrecognized option "-Xwhat"'],
  [['serve', '--pool', 'many'], 2, '--pool must be an integer from 0 to 100, but is "many"'],
  [['serve', '--socket-dir', 's', '--preload', 'absent'], 1, "Couldn't find absent"],
  [['serve', '--drain-timeout', 'soon'], 2, '--drain-timeout must be an integer from 0 to 86400, but is "soon"'],
  [['serve', '--what'], 2, "Unknown option '--what'"],
  [['bench', '--socket', 'absent'], 1, 'Error connecting to zygote'],
  [['bench', '--socket', '.'], 2, 'is a folder. The socket in it is'],
  [['bench', './absent.js'], 2, 'cannot find ./absent.js'],
  [['bench', '--count', '0'], 2, '--count must be an integer from 1'],
  [['what'], 2, 'there is no command "what"'],
])('zygote %j exits with %i and the cause', (args, status, message) => {
  const result = runCli(args, { cwd: scratch() });
  expect(result.stderr).toContain(message);
  expect(result.status).toBe(status);
});

test('app_process runs a class as a tool', () => {
  const cwd = scratch({
    'c/a/B.mjs': 'export function main(args) { console.log(args, process.title); process.exitCode = 3; }',
  });
  const result = runCli(['app_process', '-cp', 'c', '/', '--nice-name=tool', 'a.B', '--x', ''], { cwd });
  expect([result.stdout, result.status]).toEqual(["[ '--x', '' ] tool\n", 3]);
});

test.each(['SIGTERM', 'SIGINT', 'SIGKILL'])(
  '%s on the zygote leaves no child, and it can start again',
  async (signal) => {
    const server = await serve(signal === 'SIGTERM' ? ['--drain-timeout', '0'] : [], files);
    await reportOf(server, (await (await dial(server.socket)).fork(['--runtime-args', 'a.B', 'stay'])).pid);
    const children = childrenOf(server.pid);
    expect(children).toHaveLength(5);
    server.child.kill(signal);
    await server.exited;
    await until(() => !children.some(isRunning));
    expect(existsSync(server.socket)).toBe(signal === 'SIGKILL');
    await launch(process.execPath, [cli, 'serve', '--socket-dir', join(server.folder, 's')]).logged(READY);
  },
);

test('a socket that is served, and a file that is no socket, are left alone', async () => {
  const server = await serve();
  expect(runCli(['serve', '--socket-dir', join(server.folder, 's')]).stderr).toContain('another process serves it');
  expect(await (await dial(server.socket)).askText(['--get-pid'])).toBe(String(server.pid));
  writeFileSync(join(server.folder, 'zygote'), 'mine');
  expect(runCli(['serve', '--socket-dir', server.folder]).stderr).toContain(
    'a file that is not a socket is in the way',
  );
  expect(existsSync(join(server.folder, 'zygote'))).toBe(true);
});

test('a folder too long for a socket address is served all the same', async () => {
  const folder = join(scratch(), 'x'.repeat(150));
  const server = launch(process.execPath, [cli, 'serve', '--socket-dir', folder]);
  await server.logged(READY);
  const zygote = await api.connect(join(folder, 'zygote'));
  expect(zygote.pid).toBe(server.pid);
  expect(await (await zygote.fork('zygote.Empty')).exited).toEqual({ code: 0, signal: null });
});

test('the zygote ends when its system server does', async () => {
  const cwd = scratch({ 'com/android/server/SystemServer.js': 'exports.main = () => setInterval(() => {}, 1e6);' });
  const args = ['app_process', '-cp', '.', '-Xsocket-dir:s', '/', '--zygote', '--start-system-server'];
  const server = launch(process.execPath, [cli, ...args], { cwd });
  const pid = Number((await server.logged(/System server process (\d+) has been created/))[1]);
  await until(() => statusOf(pid, 'Name') === 'system_server');
  process.kill(pid);
  await server.logged(`Exit zygote because system server (pid ${pid}) has terminated`);
  expect((await server.exited).code).toBe(1);
});

test('zygote bench drives a socket, shows progress and counts failures', async () => {
  const server = await serve(['--log', 'info'], { 'fail.js': 'process.exit(3)' });
  const bench = (...args) => runCli(['bench', '--socket', server.socket, '-c', '3', ...args], { cwd: server.folder });
  const good = bench('--json', '-n', '20');
  const report = JSON.parse(good.stdout);
  expect(report).toMatchObject({ count: 20, concurrency: 3, failures: 0 });
  expect(report.latencyMs.p99).toBeGreaterThanOrEqual(report.latencyMs.p50);
  expect(report.requestsPerSecond).toBeCloseTo(20 / report.seconds);
  expect([good.status, good.stderr.split('\n').at(-2)]).toEqual([0, '20/20 requests']);
  const bad = bench('-n', '4', './fail.js');
  expect(bad.stdout).toContain('4 × the job exited with code 3');
  expect(bad.status).toBe(1);
});
