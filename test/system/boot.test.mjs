import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, isRunning, runtimePath, scratch, statusOf, until } from '../helpers/processes.mjs';
import { sharedData } from '../helpers/shared-data.mjs';
import { app, BOOTED, boot, booted, builtInRoot, descendantsOf, socketsIn } from '../helpers/system.mjs';
import { launch, needsRoot, runCli } from '../helpers/wire.mjs';

const CHAIN = [
  "starting service 'zygote'",
  'boot_progress_preload_start',
  'System server process',
  'Entered the Android system server!',
].concat(
  'Starting phase 100',
  'boot_progress_pms_ready',
  'Starting phase 600',
  'Start proc \\d+:com.example.launcher',
  'Starting phase 1000',
  BOOTED,
);

test.each(['SIGINT', 'SIGKILL'])(
  'the built-in system boots, its tools find it, and %s leaves nothing',
  async (signal) => {
    const env = { PATH: process.env.PATH, TMPDIR: scratch() };
    const trace = join(scratch(), 'trace.json');
    const system = launch(process.execPath, [cli, 'boot', '--trace', trace], { env, detached: true });
    await system.logged(BOOTED);
    expect(system.log).toMatch(new RegExp(CHAIN.join('[^]*')));
    for (const line of system.log.trimEnd().split('\n'))
      expect(line).toMatch(/^\d\d-\d\d [\d:.]{12} +\d+ +\d+ [DI] \S/);
    expect(runCli(['service', 'list'], { env }).stdout).toMatch(
      /^Found 3 services:\n0\tactivity: .*\n1\tpackage: .*\n2\tuptime: /,
    );
    expect(runCli(['ps'], { env }).stdout).toMatch(
      /MB {2}init\n[\s\S]*MB {4}zygote64\n.* [1-9][\d.]* MB {6}system_server\n/,
    );
    const events = JSON.parse(readFileSync(trace)).traceEvents;
    const times = events.filter(({ name }) => name.startsWith('boot_progress')).map(({ ts }) => ts);
    expect([times.length, times]).toEqual([11, times.toSorted((first, second) => first - second)]);
    expect(events.filter(({ ph, dur }) => ph === 'X' && dur >= 0)).toHaveLength(6);

    const family = descendantsOf(system.pid);
    process.kill(-system.pid, signal);
    await system.exited;
    await until(() => !family.some(isRunning));
    expect(readdirSync(env.TMPDIR, { recursive: true }).filter((name) => name.includes('boot'))).toEqual([]);
    expect(runCli(['ps'], { env }).stderr).toContain('no built-in system is running');
  },
);

async function expectRestart(system, kill) {
  const names = ['zygote64', 'system_server', 'com.example.launcher'];
  const before = names.map(system.pidOf);
  system.anew(kill);
  await system.logged(BOOTED);
  expect(before.filter(isRunning)).toEqual([]);
  expect(names.map(system.pidOf).filter(isRunning)).toHaveLength(3);
}

test('killing system_server ends the zygote, and init brings both back', async () => {
  const system = await booted();
  const [secondary, server] = [system.pidOf('zygote'), system.pidOf('system_server')];
  await expectRestart(system, () => process.kill(server, 'SIGKILL'));
  expect(system.log).toContain(`Exit zygote because system server (pid ${server}) has terminated`);
  expect(system.pidOf('zygote')).toBe(secondary);
});

test('killing the secondary zygote restarts the primary', async () => {
  const system = await booted();
  await expectRestart(system, () => process.kill(system.pidOf('zygote'), 'SIGKILL'));
  expect(system.tool('am', 'start', 'com.example.clock').status).toBe(0);
});

test('killing a service with "onrestart restart zygote" restarts the zygote', async () => {
  const system = await booted({
    'system/etc/init/flinger.rc': 'service flinger /flinger.js\nclass main\nonrestart restart zygote',
    'flinger.js': "process.title = 'flinger'; setInterval(() => {}, 1e6);",
  });
  const pid = await until(() => system.pidOf('flinger'));
  await expectRestart(system, () => process.kill(pid, 'SIGKILL'));
});

test('dalvik.vm properties reach V8 and the natives, and app_process runs tools', async () => {
  const look = `const { registerNatives, bindNative } = require(${JSON.stringify(runtimePath)});
    registerNatives('a/B', [{ name: 'f', signature: '(I)V', fn() {} }]);
    exports.main = exports.onCreate = () => {
      try { bindNative('a/B', 'f', '(I)V')('text'); } catch ({ message }) { console.log(process.title, message.slice(0, 18), process.execArgv.join()); }
    };`;
  const system = await booted({
    ...app('look', look),
    'system/framework/a/Tool.js': look,
    'system/etc/init/tool.rc':
      'service tool /system/bin/app_process /system/bin --nice-name=tool a.Tool\nclass main\noneshot',
    'vendor/build.prop':
      'dalvik.vm.heapsize=256m\ndalvik.vm.heapstartsize=8192k\ndalvik.vm.usejit=false\ndalvik.vm.checkjni=true',
  });
  system.tool('am', 'start', 'look');
  for (const title of ['look', 'tool'])
    await system.logged(`${title} JNI DETECTED ERROR --initial-old-space-size=8,--max-old-space-size=256,--no-opt`);
});

test.for(
  ['32', '64', '64_32'].flatMap((width) => [
    ['10', width],
    ['15', width],
  ]),
)("Android %s's init.zygote%s.rc boots unchanged", async ([version, width], context) => {
  const folder = scratch({ 'init.rc': `import /system/etc/init/hw/init.$\{ro.zygote}.rc\non boot\nclass_start main` });
  cpSync(sharedData(context, `android-${version}`), join(folder, 'system/etc/init/hw'), { recursive: true });
  const system = boot(folder, ['--prop', `ro.zygote=zygote${width}`]);
  await system.logged(BOOTED);
  // A pooled child can serve system_server before its zygote has filled the pool and said that it is ready.
  await system.logged(new RegExp(`(Accepting command socket connections[^]*){${width === '64_32' ? 2 : 1}}`));
  system.child.kill('SIGINT');
  expect(system.log).toMatch(/Unable to determine ABI list from property ro.product.cpu.abilist(32|64)/);
  expect(system.log.match(/Accepting command socket connections/g)).toHaveLength(width === '64_32' ? 2 : 1);
  expect([(await system.exited).code, socketsIn(folder)]).toEqual([0, []]);
});

/** Of each path that the file names: what it is on this machine, and for a small file of the kernel's, what it holds. */
function lookAtHost(rc) {
  const paths = [...new Set(rc.replace(/#.*/g, '').match(/(?<= )\/[\w./-]+/g))].filter(
    (path) => !/^\/proc\/self|^\/dev\/(std|fd)/.test(path),
  );
  return paths.map((path) => {
    const { mode, uid, gid } = statSync(path, { throwIfNoEntry: false }) ?? {};
    const isSetting = path.startsWith('/proc/sys/') && mode & 0o400 && statSync(path).isFile();
    return [path, mode, uid, gid, isSetting && readFileSync(path, 'utf8')];
  });
}

test.for([[[]], [['--android-ids']]])(
  "Android 10's whole init.rc boots with %j, and changes nothing outside the root",
  async ([flags], context) => {
    if (flags.length > 0) needsRoot(context);
    const folder = scratch({ 'sys/power/state': '', 'proc/sys/kernel/panic_on_oops': '' });
    cpSync(sharedData(context, 'android-10'), folder, { recursive: true });
    cpSync(join(folder, 'build.prop'), join(folder, 'system/build.prop'));
    chmodSync(folder, 0o755);
    const rc = readFileSync(join(folder, 'init.rc'), 'utf8');
    const before = lookAtHost(rc);
    const needed = ['ro.zygote=zygote64_32', 'ro.crypto.state=unencrypted', 'apexd.status=ready'].flatMap((item) => [
      '--prop',
      item,
    ]);
    const system = boot(folder, ['--until-booted', ...needed, ...flags]);
    await system.logged(BOOTED);
    await system.exited;
    expect(system.log).toContain("property 'ro.hardware' doesn't exist");
    expect([
      readFileSync(join(folder, 'proc/sys/kernel/panic_on_oops'), 'utf8'),
      existsSync(join(folder, 'data/misc')),
    ]).toEqual(['1', true]);
    expect(lookAtHost(rc)).toEqual(before);
  },
);

test("processes keep the caller's identity, unless root asks for Android's", async (context) => {
  needsRoot(context);
  const files = {
    ...app(
      'ids',
      "exports.onStart = (_, { serviceManager }) => serviceManager.addService('mine', {}).then(() => 'added', (error) => error.message).then(console.log)",
      { abi: 'x86' },
    ),
    'system/etc/init/id.rc':
      'service id /id.js\nclass main\nuser radio\ngroup radio inet\nsocket id stream 660 radio system\noneshot',
    'id.js': "console.log('ids', process.getuid(), process.getgroups().join())",
  };
  const identities = async (flags) => {
    const folder = builtInRoot(files);
    chmodSync(folder, 0o755);
    const system = boot(folder, flags);
    await system.logged(BOOTED);
    system.tool('am', 'start', 'ids');
    const pids = ['system_server', 'ids'].map(system.pidOf);
    const said = [
      await system.logged(/I id +: (ids .*)/),
      await system.logged(new RegExp(`${pids[1]} I System.out: (.*)`)),
    ].map(([, text]) => text);
    return [
      ...pids.map((pid) => statusOf(pid, 'Uid').split('\t')[0]),
      statusOf(pids[1], 'Groups'),
      ...said,
      BigInt(`0x${statusOf(pids[0], 'CapEff')}`),
    ];
  };
  const own = BigInt(`0x${statusOf(process.pid, 'CapEff')}`);
  expect(await identities([])).toEqual([
    '0',
    '0',
    statusOf(process.pid, 'Groups'),
    expect.stringMatching(/^ids 0 /),
    'added',
    own,
  ]);
  expect(await identities(['--android-ids'])).toEqual([
    '1000',
    '10002',
    '9997 20002 50002',
    'ids 1001 3003,1001',
    'uid 10002 may not call addService',
    own & 103188888608n,
  ]);
});
