import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isRunning, scratch, until } from '../helpers/processes.mjs';
import { boot, connectSystem, descendantsOf, socketsIn } from '../helpers/system.mjs';
import { dial } from '../helpers/wire.mjs';

const SCRIPTS = {
  'bin/stay': '#!/bin/sh\necho "up $$"\nsleep 600 & wait',
  'bin/say': '#!/bin/sh\necho "$@"',
  'bin/fail': '#!/bin/sh\nexit 3',
  'bin/deaf': '#!/bin/sh\ntrap "" TERM\necho "up $$"\nsleep 600',
};

function bootRc(rc, files = {}, options = {}) {
  const folder = scratch({ ...SCRIPTS, 'init.rc': rc, ...files });
  for (const name of Object.keys(SCRIPTS)) chmodSync(join(folder, name), 0o755);
  const system = boot(folder, [], options);
  const upPid = async (name) => Number((await system.logged(new RegExp(`I ${name} *: up (\\d+)`)))[1]);
  return Object.assign(system, { upPid, properties: () => connectSystem(folder).properties });
}

const said = (log) => [...log.matchAll(/I exec \d+ \(\/bin\/say\): (.*)/g)].map(([, text]) => text);

test('actions run in the order of events, then of properties', async () => {
  const system = bootRc(`on property:a=*
      exec -- /bin/say a is $\{a}
      setprop b $\{a}
    on property:b=two && property:a=two
      exec -- /bin/say both $$$$
      setprop sys.powerctl reboot
    on later && property:a=other
      exec -- /bin/say never
    on later
      exec -- /bin/say later
      setprop a two
    on late-init
      trigger later
      exec -- /bin/say late-init
    on init
      setprop a one
      mount a b c
      mount d e f
      exec -- /bin/say $\{absent}
      exec -- /bin/say init`);
  await system.exited;
  expect(said(system.log)).toEqual(['init', 'late-init', 'a is one', 'later', 'a is two', 'both $$']);
  expect(system.log.match(/'mount' has no meaning here/g)).toHaveLength(1);
  expect(system.log).toContain("(/init.rc: 19) failed: property 'absent' doesn't exist");
});

test('a property that the boot waits for is named, and setting it lets the boot go on', async () => {
  const system = bootRc(
    'on init\nwait_for_prop go yes\nexec -- /bin/say going\non boot && property:ro.needed=1\nstart x',
  );
  await system.logged("Waiting for property 'go' to be 'yes'. It is not set");
  await system.properties().set('go', 'yes');
  await system.logged("No action has run on boot: property 'ro.needed' is not set");
  expect(said(system.log)).toEqual(['going']);
});

test('a Node service gets its socket, environment and pid file, however the rc file was saved', async () => {
  const rc =
    'on init\r\n export A exported\r\n start web\r\nservice web /web.js\r\n socket my-web stream 640\r\n setenv B "é b"\r\n writepid /pid\r\n';
  const system = bootRc(Buffer.from(`\ufeff${rc}`, 'utf16le'), {
    'web.js': `const { A, B, ANDROID_SOCKET_my_web: fd } = process.env;
      require('net').createServer((socket) => socket.end([A, B, process.umask()].join())).listen({ fd: Number(fd) }, () => console.log('up', process.pid));`,
  });
  const pid = await system.upPid('web');
  const path = join(system.folder, 'dev/socket/my-web');
  expect(String(await (await dial(path)).readToEnd())).toBe('exported,é b,63');
  expect([statSync(path).mode & 0o777, readFileSync(join(system.folder, 'pid'), 'utf8')]).toEqual([0o640, String(pid)]);
  await system.properties().set('ctl.stop', 'web');
  await system.logged(`Service 'web' (pid ${pid}) received signal 9`);
  await until(() => system.properties().get('init.svc.web') === 'stopped');
  expect(socketsIn(system.folder)).toEqual(['servicemanager']);
});

test('a service that dies loses its group, runs onrestart at once, and is back 5 s after its last start', async () => {
  const system = bootRc(`on boot\nclass_start default
    service one /bin/stay\nonrestart exec_background -- /bin/say onrestart
    service once /bin/say once\noneshot
    service off /bin/stay\ndisabled
    service absent /bin/absent`);
  const pid = await system.upPid('one');
  const family = await until(() => descendantsOf(pid).length > 0 && descendantsOf(pid));
  process.kill(pid);
  await system.logged('(/bin/say): onrestart');
  await until(() => !family.some(isRunning));
  const starts = await system.logged(
    /(\d\d):(\d\d\.\d+) .*starting service 'one'[\s\S]*?\n.* \d\d:(\d\d):(\d\d\.\d+) .*starting service 'one'/,
  );
  const [, firstMinute, first, secondMinute, second] = starts.map(Number);
  expect(60 * ((secondMinute - firstMinute + 60) % 60) + second - first).toBeGreaterThan(4.9);
  expect(system.log.match(/starting service 'o(nce|ff)'/g)).toEqual(["starting service 'once'"]);
  expect(system.log).toContain("Could not start service 'absent': Cannot find '/bin/absent'");
  expect(['once', 'off'].map((name) => system.properties().get(`init.svc.${name}`))).toEqual(['stopped', '']);
});

test('enable starts a service whose class has started, and class_stop keeps it down', async () => {
  const system = bootRc(`service late /bin/stay\nclass main\ndisabled
    on boot\nclass_start main\nexec -- /bin/say before\nenable late
    on property:down=1\nclass_stop main\nwait_for_prop init.svc.late stopped\nclass_start main\nexec -- /bin/say after`);
  await system.upPid('late');
  await system.properties().set('down', '1');
  await system.logged('(/bin/say): after');
  expect(system.log.match(/'exec 1 |'late'\.\.\./g).slice(-1)).toEqual(["'late'..."]);
  expect(system.log.match(/starting service 'late'/g)).toHaveLength(1);
});

test('a critical service that keeps failing ends the boot, unless its window is off', async () => {
  const system = bootRc(
    `on init\nstart lax\nstart vital\nservice vital /bin/fail\ncritical\nservice lax /bin/fail\ncritical window=$\{w:-off}`,
  );
  expect((await system.exited).code).toBe(1);
  expect(system.log.match(/starting service 'vital'/g)).toHaveLength(5);
  expect(system.log.match(/critical process .*completed/g)).toEqual([
    "critical process 'vital' exited 4 times before boot completed",
  ]);
});

test.each(['SIGINT', 'SIGKILL'])(
  '%s leaves no process and no socket, with services that do not go willingly',
  async (signal) => {
    const rc =
      'on init\nstart deaf\nstart stay\nwait /never 600\nservice deaf /bin/deaf\nsocket a dgram 600\nservice stay /bin/stay\nsocket b seqpacket 600';
    const system = bootRc(rc, {}, { detached: true });
    await Promise.all([system.upPid('deaf'), system.upPid('stay')]);
    const family = await until(() => descendantsOf(system.pid).length >= 4 && descendantsOf(system.pid));
    expect(socketsIn(system.folder)).toEqual(['a', 'b', 'servicemanager']);
    process.kill(-system.pid, signal);
    await system.exited;
    await until(() => !family.some(isRunning));
    expect(socketsIn(system.folder)).toEqual([]);
  },
);

test('a second init in the same root is refused, and harms nothing', async () => {
  const system = bootRc('on init\nstart stay\nservice stay /bin/stay');
  await system.upPid('stay');
  const second = boot(system.folder);
  expect([(await second.exited).code, second.log]).toEqual([1, expect.stringContaining('another process serves it')]);
  expect(system.properties().get('init.svc.stay')).toBe('running');
});

test('triggers that never end still let a signal in', async () => {
  const system = bootRc('on init\ntrigger again\non again\ntrigger again');
  await system.logged('processing action (again)');
  system.child.kill('SIGINT');
  expect((await system.exited).code).toBe(0);
});
