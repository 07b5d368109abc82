import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { androidRequests } from '../helpers/android-requests.mjs';
import { childrenOf, isRunning, runtimePath, statusOf, until } from '../helpers/processes.mjs';
import { dial, frame, reporter, reportOf, serve } from '../helpers/wire.mjs';

const APP = 'android.app.ActivityThread';
const files = { 'android/app/ActivityThread.js': reporter(runtimePath) };

test('each command gets exactly the bytes that Android sends, on one connection', async () => {
  const server = await serve(['--abi-list', 'arm64-v8a'], files);
  const client = await dial(server.socket);
  const pid = Buffer.from(String(server.pid));
  const exchanges = [
    [['--query-abi-list'], `00000009${Buffer.from('arm64-v8a').toString('hex')}`],
    [['--get-pid'], `0000000${pid.length}${pid.toString('hex')}`],
    [['--boot-completed'], '00000000'],
    [['--preload-default'], '00000001'],
    [['--usap-pool-enabled=false'], '00000000'],
    [['--set-api-blacklist-exemptions'], '00000000'],
    [['--set-api-denylist-exemptions', 'La;', 'Lb;'], '00000000'],
    [['--hidden-api-log-sampling-rate=0'], '00000000'],
    [['--hidden-api-statslog-sampling-rate=5'], '00000000'],
  ];
  for (const [args, reply] of exchanges) {
    expect((await client.send(args).read(reply.length / 2)).toString('hex'), args[0]).toBe(reply);
  }
  const child = await client.fork(['--runtime-args', APP]);
  const { request } = await reportOf(server, child.pid);
  expect(request).toMatchObject({ apiDenylistExemptions: ['La;', 'Lb;'], hiddenApiStatslogSamplingRate: 5 });
  client.socket.end();
  expect(await client.readToEnd()).toHaveLength(0);
});

test('requests as Android 5.1 to 15 send them start the class, which sees their options', async () => {
  const server = await serve([], files);
  const client = await dial(server.socket);
  for (const { args, expected } of androidRequests(process.getuid(), process.getgid())) {
    const { pid, usingWrapper } = await client.fork(args);
    expect(usingWrapper).toBe(0);
    expect(await reportOf(server, pid)).toMatchObject({
      pid,
      title: 'org.sample.mail',
      args: args.slice(args.indexOf(APP) + 1),
      request: { ...expected, pooled: false },
    });
    await server.logged(`I Zygote  : Process ${pid} exited cleanly (0)`);
    expect(server.log).toContain(`D Zygote  : Forked child process ${pid}`);
  }
});

test('the nice name and the rlimits are seen from outside', async () => {
  const server = await serve([], files);
  const client = await dial(server.socket);
  const name = 'org.sample.averylongname:sync';
  const { pid } = await client.fork(['--runtime-args', `--nice-name=${name}`, '--rlimit=7,123,456', APP, 'stay']);
  await reportOf(server, pid);
  expect(readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')[0]).toBe(name);
  expect(statusOf(pid, 'Name')).toBe(name.slice(-15));
  expect(statusOf(server.pid, 'Name')).toBe('zygote64');
  expect(readFileSync(`/proc/${pid}/limits`, 'utf8')).toMatch(/Max open files +123 +456/);
  process.kill(pid, 'SIGTERM');
  await server.logged(`Process ${pid} exited due to signal 15 (SIGTERM)`);
  expect(childrenOf(server.pid)).not.toContain(pid);
});

test("a plain request's child outlives its connection", async () => {
  const server = await serve([], files);
  const client = await dial(server.socket);
  const { pid } = await client.fork(['--runtime-args', APP, 'stay']);
  client.socket.end();
  await client.readToEnd();
  await reportOf(server, pid);
  expect(isRunning(pid)).toBe(true);
});

test.each([
  ['a.Missing', 'Missing class when invoking static main a.Missing'],
  ['a.NoMain', 'Missing static main on a.NoMain'],
  ['a.Throws', 'FATAL EXCEPTION: main'],
  ['--only-an-option', 'Missing classname argument to RuntimeInit!'],
])('%s gets a good pid, and then dies with the reason', async (name, reason) => {
  const server = await serve([], { 'a/NoMain.js': '', 'a/Throws.mjs': 'export async function main() { throw 5; }' });
  const { pid } = await (await dial(server.socket)).fork(['--runtime-args', name]);
  await server.logged(new RegExp(` ${pid} E AndroidRuntime: .*${reason}`));
  await server.logged(`Process ${pid} exited due to signal 9`);
});

test('a step of specialization that fails ends the child before its class runs', async () => {
  const server = await serve([], files);
  const { pid } = await (await dial(server.socket)).fork(['--runtime-args', '--rlimit=7,9,8', '--nice-name=n', APP]);
  await server.logged('(n) cannot set rlimit 7 to 9,8');
  await server.logged(`Process ${pid} exited cleanly (1)`);
  expect(server.log).not.toContain('REPORT');
});

test('requests that are sent ahead, in CRLF and without a last line end, are all answered in order', async () => {
  const server = await serve(['--abi-list', 'a']);
  const client = await dial(server.socket);
  client.socket.end(`${frame(['--query-abi-list']).repeat(50).replaceAll('\n', '\r\n')}1\n--boot-completed`);
  expect((await client.readToEnd()).toString('hex')).toBe(`${'0000000161'.repeat(50)}00000000`);
});

test("a child's output goes to the log line by line, as text", async () => {
  const main = "exports.main = () => { console.log('one\\n\\x1b[31mtwo'); process.stderr.write('no end'); }";
  const server = await serve([], { 'a/B.js': main });
  const { pid } = await (await dial(server.socket)).fork(['--runtime-args', 'a.B']);
  await server.logged(`${pid} I System.out: \\x1b[31mtwo\n`);
  await server.logged(`${pid} W System.err: no end\n`);
  for (const line of server.log.trimEnd().split('\n')) {
    expect(line).toMatch(/^\d\d-\d\d \d\d:\d\d:\d\d\.\d{3} +\d+ +\d+ [VDIWE] \S+ *: /);
  }
});

test('an extended request is answered in JSON lines, takes signals and ends with the wait status', async () => {
  const server = await serve([], files);
  const extension = JSON.stringify({ cwd: '/', env: ['SECRET=1'], args: ['two\nlines', 'stay'] });
  const client = (await dial(server.socket)).send(['--runtime-args', `--extension=${extension}`, APP]);
  const { pid, pooled } = await client.readEvent();
  expect(pooled).toBe(false);
  expect(await reportOf(server, pid)).toMatchObject({ cwd: '/', env: ['SECRET'], args: ['two\nlines', 'stay'] });
  expect(await client.send(['--signal=2']).readEvent()).toEqual({ status: 2 });
  expect(await client.readToEnd()).toHaveLength(0);
});

test("closing an extended request's connection kills its child, and a refusal is explained", async () => {
  const server = await serve([], files);
  const client = (await dial(server.socket)).send(['--runtime-args', '--extension={}', APP, 'stay']);
  const { pid } = await client.readEvent();
  client.socket.destroy();
  await until(() => !isRunning(pid));
  const refused = (await dial(server.socket)).send(['--runtime-args', '--extension={}', '--capabilities=1', APP]);
  expect(await refused.readEvent()).toEqual({
    code: 'EPERM',
    error: 'Client may not specify capabilities: permitted=0x1, effective=0x1',
  });
});

test('a lazy zygote preloads on --preload-default and not before, and then renews its pool', async () => {
  const server = await serve(['--lazy-preload', '--preload', 'list'], {
    list: './mark.js\n',
    'mark.js': 'globalThis.marked = true;',
    'a/B.js': "exports.main = () => console.log('marked', globalThis.marked);",
  });
  const client = await dial(server.socket);
  const before = await client.fork(['--runtime-args', 'a.B']);
  await server.logged(`${before.pid} I System.out: marked undefined`);
  expect([await client.askInt(['--preload-default']), await client.askInt(['--preload-default'])]).toEqual([0, 1]);
  const after = await (await dial(server.pool)).askInt(['--runtime-args', 'a.B']);
  await server.logged(`${after} I System.out: marked true`);
});

test('the JDWP flag opens the inspector on loopback, in that child alone', async () => {
  const server = await serve([], { 'a/B.js': "exports.main = () => console.log('url', require('inspector').url());" });
  const client = await dial(server.socket);
  const debugged = await client.fork(['--runtime-args', '--runtime-flags=1', 'a.B']);
  await server.logged(`${debugged.pid} I System.out: url ws://127.0.0.1:`);
  await server.logged(`Process ${debugged.pid} exited cleanly (0)`);
  const plain = await client.fork(['--runtime-args', 'a.B']);
  await server.logged(`${plain.pid} I System.out: url undefined`);
});
