import { cpSync, existsSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { apexOf, compress, fragment, manifest } from '../helpers/apex.mjs';
import { ROOT_CLASS } from '../helpers/dex.mjs';
import { api, scratch } from '../helpers/processes.mjs';
import { ART_FILES, imageOf, jarOf } from '../helpers/rom.mjs';
import { BOOTED, boot } from '../helpers/system.mjs';
import { dial, runCli } from '../helpers/wire.mjs';

const ART = 'com.android.art';
const CLASS_PATH = [`/apex/${ART}/javalib/core-oj.jar`, '/system/framework/framework.jar'];
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [join(folder, name), content]));
const SYSTEM = {
  'etc/classpaths/bootclasspath.pb': fragment(1, CLASS_PATH[1]),
  'etc/preloaded-classes': 'java.lang.Object\ndemo.Screen\n',
  'framework/framework.jar': jarOf('Ldemo/Screen;'),
};
const romWith = (files) => scratch(under('system', { ...SYSTEM, ...files }));
const messagesOf = ({ problems }) => problems.map(({ message }) => message);

test.for([
  ['an ext4 image', (image) => ({ 'apex/com.google.android.art.apex': apexOf(ART, image('ext4')) })],
  ['an EROFS image', (image) => ({ 'apex/art.apex': apexOf(ART, image('erofs')) })],
  ['compressed, under any name', (image) => ({ 'apex/a b': compress(apexOf(ART, image('ext4'))) })],
  [
    'only unzipped',
    (image) => under('apex/x', { 'apex_manifest.pb': manifest(ART), 'apex_payload.img': image('ext4') }),
  ],
  ['flattened', () => under('apex/x', { ...ART_FILES, 'apex_manifest.json': `\ufeff{ "name": "${ART}" }` })],
  ['flattened without a manifest', () => under('apex/com.google.android.art', ART_FILES)],
])('an APEX is known by what is in it: %s', async ([, make], context) => {
  const result = await api.profile({ root: romWith(make((kind) => imageOf(context, kind, ART_FILES))) });
  expect(result).toMatchObject({ classPath: CLASS_PATH, summary: { loaded: 2 }, problems: [], version: 1 });
});

test('an APEX on --classpath stands for its jars, and nothing of it is left in the temporary folder', (context) => {
  const cwd = scratch({
    'art.capex': compress(apexOf(ART, imageOf(context, 'ext4', ART_FILES))),
    list: 'java.lang.Object',
  });
  const TMPDIR = scratch();
  const run = (PATH) =>
    runCli(['profile', 'list', '--classpath', 'art.capex', '--json'], { cwd, env: { PATH, TMPDIR } });
  expect(JSON.parse(run('/usr/bin:/bin').stdout).classes).toMatchObject([{ jar: 'art.capex!javalib/core-oj.jar' }]);
  expect(run(cwd)).toMatchObject({ status: 1, stderr: expect.stringContaining('Install the package e2fsprogs') });
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('an APEX that cannot be read is one finding, with the cause and all that follows', async (context) => {
  const image = imageOf(context, 'ext4', ART_FILES);
  const causes = {
    'a Git LFS pointer': 'version https://git-lfs.github.com/spec/v1\n',
    'neither ext4 nor EROFS': apexOf(ART, Buffer.alloc(5000)),
    'debugfs cannot read its image': apexOf(ART, image.subarray(0, 1500)),
    'it is truncated': apexOf(ART, image).subarray(0, 9000),
  };
  for (const [cause, apex] of Object.entries(causes)) {
    const { problems } = await api.profile({ root: romWith({ 'apex/art.apex': apex }) });
    expect(problems).toMatchObject([{ name: '/system/apex/art.apex', message: expect.stringContaining(cause) }]);
    expect(problems[0].consequences.map(({ kind }) => kind)).toEqual(['class-path', 'not-found', 'link-error']);
  }
  const many = Object.fromEntries([...'abcdef'].map((name) => [`apex/${name}.apex`, causes['a Git LFS pointer']]));
  expect(messagesOf(await api.profile({ root: romWith(many) }))).toEqual([
    expect.stringContaining('each of 6 files cannot be read: it is a Git LFS pointer'),
    expect.stringContaining('as 6 files of the class path have given no code'),
  ]);
});

test('no name or link in an image leads out of the scratch folder', async (context) => {
  const outside = scratch({ 'core-oj.jar': jarOf(ROOT_CLASS) });
  const name = 'X'.repeat(`../../../../..${outside}/escaped`.length);
  const climbing = imageOf(context, 'erofs', { ...ART_FILES, [name]: 'text' });
  climbing.write(`../../../../..${outside}/escaped`, climbing.indexOf(name));
  // Without its checksum.
  climbing.writeUInt32LE(0, 1024 + 8);
  expect(messagesOf(await api.profile({ root: romWith({ 'apex/art.apex': apexOf(ART, climbing) }) }))[0]).toMatch(
    /not allowed|cannot read/,
  );
  expect(existsSync(join(outside, 'escaped'))).toBe(false);
  for (const kind of ['ext4', 'erofs']) {
    const link = (folder) => symlinkSync(join(outside, 'core-oj.jar'), join(folder, 'javalib/core-oj.jar'));
    const files = {
      'etc/classpaths/bootclasspath.pb': ART_FILES['etc/classpaths/bootclasspath.pb'],
      'javalib/x.jar': '',
    };
    const root = romWith({ 'apex/art.apex': apexOf(ART, imageOf(context, kind, files, link)) });
    expect(messagesOf(await api.profile({ root }))).toEqual([
      `${CLASS_PATH[0]} is on the boot class path, but not in the ROM`,
    ]);
  }
});

test.each(['.', 'system_root', 'root', 'boot/ramdisk'])(
  'init.environ.rc is found in %s, however it was saved',
  async (folder) => {
    const rc = '\ufeffon init\r\n  export BOOTCLASSPATH /system/framework/maker.jar:/system/framework/absent.jar\r\n';
    const files = {
      ...under('system', { ...SYSTEM, 'framework/maker.jar': jarOf(ROOT_CLASS) }),
      [join(folder, 'init.environ.rc')]: Buffer.from(rc, 'utf16le'),
    };
    expect(await api.profile({ root: scratch(files) })).toMatchObject({
      classPath: ['/system/framework/maker.jar'],
      problems: [{ name: '/system/framework/absent.jar', consequences: [{ name: 'demo.Screen' }] }],
    });
  },
);

test("a module's jar counts only for its releases, and system_server's jars only for a list that is not the zygote's", async () => {
  const root = romWith({
    ...under(`apex/${ART}`, ART_FILES),
    'build.prop': 'ro.build.version.sdk=33\nro.build.version.codename=REL\n',
    'etc/classpaths/bootclasspath.pb': fragment(
      1,
      [CLASS_PATH[1], '33', '33'],
      ['/new.jar', '34'],
      ['/next.jar', 'Baklava'],
      ['/old.jar', '', '32'],
    ),
    'etc/classpaths/systemserverclasspath.pb': fragment(2, '/system/framework/services.jar'),
    'etc/preloaded-classes': 'java.lang.Object\nserver.Am',
    'framework/services.jar': jarOf('Lserver/Am;'),
  });
  const own = await api.profile({ root });
  expect([own.classPath, messagesOf(own)]).toEqual([
    CLASS_PATH,
    [expect.stringContaining("in /system/framework/services.jar, which is system_server's")],
  ]);
  const named = await api.profile({ root, preload: ['java.lang.Object', 'server.Am'] });
  expect(named).toMatchObject({ classPath: [...CLASS_PATH, '/system/framework/services.jar'], problems: [] });
});

test("a dump boots as it is, from the class path that its profile has, and none of the device's programs runs", async (context) => {
  const folder = scratch({
    ...under('system/system', {
      ...SYSTEM,
      'apex/art.apex': compress(apexOf(ART, imageOf(context, 'ext4', ART_FILES))),
      'etc/init/hw/init.rc': `import /system/etc/init/hw/init.$\{ro.zygote}.rc
        on post-fs-data\nsetprop apexd.status ""\nstart apexd\nstart script\nwait_for_prop apexd.status activated
        wait /dev/block/absent 500\nwait_for_prop vendor.modem.ready 1
        on zygote-start && property:ro.crypto.state=unencrypted\nstart zygote
        service apexd /system/bin/sh\ncritical\nservice script /vendor/bin/script`,
      'etc/init/hw/init.zygote64.rc':
        'service zygote /system/bin/app_process64 -Xzygote /system/bin --zygote --start-system-server\nsocket zygote stream 660',
      'build.prop': 'ro.system.product.cpu.abilist64=riscv64',
      'bin/sh': '\x7fELF'.padEnd(64, '\0').concat('/system/bin/linker64'),
    }),
    'vendor/build.prop': 'ro.vendor.product.cpu.abilist64=arm64-v8a',
    'vendor/bin/placeholder': '',
  });
  cpSync('/bin/true', join(folder, 'vendor/bin/script'));
  const system = boot(folder);
  await system.logged(BOOTED);
  for (const line of [
    "Nothing here can set property 'apexd.status' to 'activated'",
    'Nothing here can make /dev/block/absent',
    "Cannot run '/system/bin/sh': it is a program for Android",
    "Cannot run '/vendor/bin/script': of a device's tree, only JavaScript is run",
    '...preloaded 2 classes',
  ])
    expect(system.log).toContain(line);
  expect(await (await dial(join(folder, 'dev/socket/zygote'))).askText(['--query-abi-list'])).toBe('arm64-v8a');
  expect((await api.profile({ root: folder })).classPath).toEqual(CLASS_PATH);
});
