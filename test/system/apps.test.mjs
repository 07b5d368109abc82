import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isRunning, runtimePath, statusOf, until } from '../helpers/processes.mjs';
import { app, BOOTED, boot, booted, builtInRoot, connectSystem, systemPath } from '../helpers/system.mjs';
import { dial } from '../helpers/wire.mjs';

const NOTES = app(
  'notes',
  `exports.onCreate = () => console.log('created in', require('path').basename(process.cwd()));
  exports.onStart = ({ extras }) => console.log('started', JSON.stringify(extras));`,
);
const pidIn = ({ stdout }) => Number(/Pid: (\d+)/.exec(stdout)[1]);

test('an app is started once, gets each intent, and can be stopped', async () => {
  const system = await booted(NOTES);
  const cold = system.tool('am', 'start', '-n', 'notes/.Main', '--es', 'text', 'a\nb');
  const hot = system.tool('am', 'start', 'notes');
  expect([cold.stdout, hot.stdout].map((text) => /LaunchState: (\w+)/.exec(text)[1])).toEqual(['COLD', 'HOT']);
  const pid = pidIn(cold);
  await system.logged(
    new RegExp(`${pid} I System.out: created in notes\n[^]*started {"text":"a\\\\nb"}[^]*started {}`),
  );
  expect([pidIn(hot), statusOf(pid, 'PPid')]).toEqual([pid, String(system.pidOf('zygote64'))]);
  expect(system.tool('am', 'force-stop', 'notes').status).toBe(0);
  expect(isRunning(pid)).toBe(false);
  expect(pidIn(system.tool('am', 'start', 'notes'))).not.toBe(pid);
});

test('killing an app harms nothing else, and the home app comes back', async () => {
  const system = await booted(NOTES);
  const pid = pidIn(system.tool('am', 'start', 'notes'));
  const others = ['zygote64', 'zygote', 'system_server', 'com.example.launcher'].map(system.pidOf);
  process.kill(pid, 'SIGKILL');
  await system.logged(`Process notes (pid ${pid}) has died: it was killed by SIGKILL`);
  expect(others.filter(isRunning)).toEqual(others);
  system.anew(() => process.kill(others[3], 'SIGKILL'));
  await system.logged('Displayed com.example.launcher');
});

test('the ABI chooses the zygote, and what cannot start says why', async () => {
  const system = await booted({
    ...app('arm', '', { abi: 'armeabi' }),
    ...app('throws', "exports.onCreate = () => { throw new Error('on purpose'); }"),
    ...app('exits', 'process.exit(4)'),
    'data/app/empty/package.json': '{ "name": "empty" }',
    'data/app/broken/package.json': '{',
  });
  expect(statusOf(pidIn(system.tool('am', 'start', 'com.example.clock')), 'PPid')).toBe(String(system.pidOf('zygote')));
  for (const [name, reason] of [
    ['arm', 'Unsupported zygote ABI: armeabi'],
    ['absent', 'no app "absent" is installed'],
    ['throws', 'throws was killed by SIGKILL'],
    ['exits', 'exits exited with code 4'],
    ['empty', 'empty was killed'],
  ]) {
    expect(system.tool('am', 'start', name)).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
  }
  await system.logged(
    /Failed to parse \/data\/app\/broken\/package.json[\s\S]*FATAL EXCEPTION: main\n.*Process: throws[\s\S]*on purpose[\s\S]*there is no \/data\/app\/empty\/index.js/,
  );
  writeFileSync(join(system.folder, 'data/app/broken/package.json'), '\ufeff{ "name": "mended", "main": "../arm" }');
  expect(system.tool('am', 'start', 'mended').status).toBe(0);
});

test('an app that does not attach in time is killed, and a stranger cannot attach for it', async () => {
  const system = await booted({
    ...NOTES,
    'system/etc/preloaded-classes': './hang.js',
    'hang.js': `const { afterFork, forkRequest } = require(${JSON.stringify(runtimePath)});
      afterFork(() => { while (forkRequest().packageName === 'notes'); });`,
  });
  const { serviceManager } = connectSystem(system.folder);
  const activities = await serviceManager.getService('activity');
  const start = activities.call('startActivity', 'notes').catch(({ message }) => message);
  const [, pid] = await system.logged(/Start proc (\d+):notes/);
  await expect(activities.call('attachApplication', serviceManager.binder({}), 2)).rejects.toThrow(
    `No pending application record for pid ${process.pid}`,
  );
  expect(await start).toBe('notes was killed (start timeout)');
  await system.logged('am_process_start_timeout');
  await until(() => !isRunning(pid));
});

test('many starts at once make one process for each app', async () => {
  const names = ['a', 'b', 'c', 'd', 'e', 'f'];
  const system = await booted(Object.assign({}, ...names.map((name) => app(name, ''))));
  const activities = await connectSystem(system.folder).serviceManager.getService('activity');
  const results = await Promise.all([...names, ...names].map((name) => activities.call('startActivity', name)));
  expect(new Set(results.map(({ pid }) => pid)).size).toBe(6);
  expect(results.filter(({ isCold }) => isCold)).toHaveLength(6);
});

const service = (name, group, more = '') => `export default class {
  static group = ${JSON.stringify(group)};
  async onStart() { await 0; console.log('STEP ${name}'); }
  onBootPhase(phase) { console.log('STEP ${name}', phase); ${more} }
}`;

test("users' services start by group, and get the phases from then on", async () => {
  const system = await booted({
    'system/framework/services/a/AService.mjs': service('a', 'other'),
    'system/framework/services/b/BService.mjs': service('b', 'bootstrap'),
    'system/framework/services/b/CService.mjs': service('c', 'core'),
    'system/framework/services/helper.js': 'throw 1',
  });
  await system.logged('STEP a 1000');
  const later = [480, 500, 520, 550, 600, 1000].flatMap((phase) => [`b ${phase}`, `c ${phase}`, `a ${phase}`]);
  expect([...system.log.matchAll(/STEP (.*)/g)].map(([, step]) => step)).toEqual(['b', 'b 100', 'c', 'a', ...later]);
});

test('a service that throws ends system_server, and the zygote with it', async () => {
  const system = boot(
    builtInRoot({
      'system/framework/services/BadService.mjs': service('bad', 'core', "if (phase === 500) throw new Error('why');"),
    }),
  );
  await system.logged(
    /Failure starting system services[\s\S]*IN SYSTEM PROCESS[\s\S]*Failed to boot service BadService: onBootPhase threw an exception during phase 500[\s\S]*why/,
  );
  await system.logged("Service 'zygote' (pid");
  expect(system.log).not.toContain(BOOTED);
});

test('calls between processes carry values, errors, callbacks and the caller, and deaths are told', async () => {
  const system = boot(
    builtInRoot({
      'init.rc': 'on init\nstart store\nservice store /store.js',
      'store.js': `require(${JSON.stringify(systemPath)}).connectSystem().serviceManager.addService('store', {
        echo: (caller, ...args) => ({ caller, args, pid: process.pid }),
        fail() { throw Object.assign(new RangeError('no'), { code: 'E_NO' }); },
        callBack: (_, listener) => listener.call('hear', 'news'),
        huge: () => new Uint8Array(17 << 20),
        never: () => new Promise(() => {}),
      });`,
    }),
  );
  await system.logged("starting service 'store'");
  const { serviceManager } = connectSystem(system.folder);
  expect(await serviceManager.checkService('absent')).toBeNull();
  const store = await until(() => serviceManager.getService('store'));
  const args = [new Map([[1n, Uint8Array.of(2)]]), undefined];
  const { pid, ...echoed } = await store.call('echo', ...args);
  expect(echoed).toEqual({ caller: { pid: process.pid, uid: process.getuid(), gid: process.getgid() }, args });
  await expect(store.call('fail')).rejects.toMatchObject({
    name: 'RangeError',
    code: 'E_NO',
    stack: expect.stringContaining('store.js'),
  });
  await expect(store.call('constructor')).rejects.toThrow('has no method "constructor"');
  await expect(store.call('huge')).rejects.toMatchObject({ name: 'TransactionTooLargeException' });
  await expect(serviceManager.addService('x'.repeat(128), {})).rejects.toThrow('up to 127 characters');
  expect(await store.call('callBack', serviceManager.binder({ hear: (caller, text) => [caller.pid, text] }))).toEqual([
    pid,
    'news',
  ]);

  for (const bytes of ['\0\0\0\x03abc', '\xff\xff\xff\xff']) {
    const stranger = await dial(join(system.folder, 'dev/socket/servicemanager'));
    stranger.socket.write(bytes, 'latin1');
    expect(await stranger.readToEnd()).toHaveLength(0);
  }
  expect(system.tool('service', 'call', 'store', 'echo', '[1]', 'word').stdout).toContain("args: [ [ 1 ], 'word' ]");

  const death = new Promise((resolve) => store.linkToDeath(resolve));
  const unanswered = store.call('never').catch(({ name }) => name);
  expect(await serviceManager.listServices()).toEqual(['store']);
  process.kill(pid, 'SIGKILL');
  await death;
  expect(await unanswered).toBe('DeadObjectException');
  await new Promise((resolve) => store.linkToDeath(resolve));
  await expect(store.call('echo')).rejects.toThrow('has died');
});
