import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { writeDex } from '../../bench/dex-writer';
import { APKS } from '../helpers/android-tools.mjs';
import { CLINIT, INTERFACE, NATIVE, ROOT_CLASS } from '../helpers/dex.mjs';
import { api, scratch } from '../helpers/processes.mjs';
import { sharedData } from '../helpers/shared-data.mjs';
import { dial, runCli, serve } from '../helpers/wire.mjs';
import { zip } from '../helpers/zip.mjs';

const methods = (count) => Array.from({ length: count }, (_, index) => ({ name: `m${index}` }));
const CORE = writeDex([
  ROOT_CLASS,
  { descriptor: 'La/Face;', flags: INTERFACE },
  { descriptor: 'La/Base;', interfaces: ['La/Face;'], methods: methods(2) },
  { descriptor: 'La/Final;', flags: 0x11 },
  { descriptor: 'La/Twice;' },
]);
const FRAMEWORK = writeDex([
  {
    descriptor: 'Lb/Widget;',
    superclass: 'La/Base;',
    interfaces: ['La/Face;'],
    methods: [
      { name: '<clinit>', flags: CLINIT },
      { name: 'draw_it', types: ['V', '[I'], flags: NATIVE },
    ],
  },
  { descriptor: 'Lb/Element;', methods: methods(1) },
  { descriptor: 'Lb/Broken;', superclass: 'La/Final;' },
  { descriptor: 'Lb/Orphan;', superclass: 'Lb/Absent;' },
  { descriptor: 'La/Twice;' },
]);
const LIST = ['# comment', 'java.lang.Object', 'b.Widget', 'a.Base', 'b.Widgt', 'b.Widget', 'a.Twice', 'b.Broken']
  .concat('[[Lb.Element;', '[I', '[Lb.Gone;', 'a..b', 'c.Base')
  .join('\n');
const FILES = {
  'core.jar': zip({ 'classes.dex': CORE }),
  'framework.dex': FRAMEWORK,
  'preloaded-classes': LIST,
  'preloaded-classes-denylist': 'a.Twice\na.Face\n',
  clean: 'java.lang.Object\na.Face\na.Base\n',
};
const PATH = ['--classpath', 'core.jar:framework.dex'];
const profileOf = (options) => api.profile({ cwd: scratch(FILES), classPath: 'core.jar:framework.dex', ...options });

test('each entry has its own size, that with its supertypes, and what it adds', async () => {
  const { summary, entries, jars, packages, natives, classes } = await profileOf({ preload: 'preloaded-classes' });
  expect(summary).toMatchObject({ listed: 12, missing: 4, defined: 9, loaded: 7, js: null });
  expect(summary.dex).toMatchObject({ classes: 7, codeBytes: 72, methods: 5, initialized: 4, declaredNatives: 1 });
  const entry = (name) => entries.find((found) => found.name === name);
  expect(entry('b.Widget')).toMatchObject({
    ...{ line: 3, jar: 'framework.dex', initializes: 2 },
    own: { classes: 1, codeBytes: 18, methods: 2, staticInitializers: 1, natives: 1 },
    total: { classes: 4, codeBytes: 54 },
    added: { classes: 3, codeBytes: 54 },
  });
  expect(entry('a.Base')).toMatchObject({ total: { classes: 3 }, added: { classes: 0 }, initializes: 0 });
  expect(entry('[[Lb.Element;')).toMatchObject({ kind: 'array', added: { classes: 1, codeBytes: 18 } });
  expect(classes.find(({ name }) => name === 'b.Element')).toMatchObject({
    listed: false,
    initialized: false,
    line: 9,
  });
  expect(jars.map(({ name, defined, loaded }) => [name, defined, loaded.classes])).toEqual([
    ['core.jar', 5, 5],
    ['framework.dex', 4, 2],
  ]);
  expect(packages.map(({ name, loaded }) => [name, loaded.codeBytes])).toEqual([
    ['a', 36],
    ['b', 36],
    ['java.lang', 0],
  ]);
  expect(natives).toMatchObject([
    { symbol: 'Java_b_Widget_draw_1it', longSymbol: 'Java_b_Widget_draw_1it___3I', loaded: true },
  ]);
});

test('findings carry their lines', async () => {
  const { problems } = await profileOf({ preload: 'preloaded-classes' });
  expect(problems.map(({ line, kind, message }) => `${line} ${kind}: ${message}`)).toEqual([
    '3 unlisted: a.Face is loaded for b.Widget, but is not listed',
    '3 denylisted: a.Face is on the denylist, and this line loads it',
    '5 not-found: cannot find b.Widgt. Did you mean b.Widget?',
    '6 duplicate: b.Widget is on line 3 already',
    '7 denylisted: a.Twice is on the denylist, and must not be preloaded',
    '7 shadowed: a.Twice in framework.dex is shadowed by the earlier one in core.jar',
    '8 unlisted: a.Final is loaded for b.Broken, but is not listed',
    '8 link-error: b.Broken cannot be loaded. VerifyError: Superclass a.Final of b.Broken is declared final',
    '9 unlisted: b.Element is loaded for [[Lb.Element;, but is not listed',
    '11 not-found: cannot find b.Gone',
    '12 invalid: "a..b" is no entry: a dot must have a name on both sides; start a path with "./"',
    '13 not-found: cannot find c.Base. Did you mean a.Base?',
  ]);
});

test('a folder wins over a later jar and loses to an earlier one', async () => {
  const cwd = scratch({ ...FILES, 'js/a/Base.js': '', 'js/b/Widget.js': '' });
  const options = {
    cwd,
    classPath: 'core.jar:js:framework.dex',
    preload: ['a.Base', 'b.Widget'],
    runs: 1,
    trade: false,
  };
  expect((await api.profile(options)).entries.map(({ kind }) => kind)).toEqual(['dex', 'js']);
});

test("Android 14's list against an APK alone says what is lacking", async (context) => {
  const { summary, problems } = await api.profile({
    preload: sharedData(context, 'preloaded-classes-android-14'),
    classPath: [APKS.apiDemos],
  });
  expect(summary).toMatchObject({ listed: 16_430, defined: 5068, loaded: 0 });
  expect(problems[0].message).toContain('java.lang.Object is not on the class path');
});

function bootImage(rc) {
  const ramdisk = gzipSync(`070701 header\0init.environ.rc\0${rc}`);
  const image = Buffer.concat([Buffer.from('ANDROID!'.padEnd(3 * 2048, '\0')), ramdisk]);
  for (const [offset, value] of [
    [8, 2049],
    [16, ramdisk.length],
    [36, 2048],
  ])
    image.writeUInt32LE(value, offset);
  return image;
}
const [CORE_JAR, FRAMEWORK_JAR] = [FILES['core.jar'], zip({ 'classes.dex': FRAMEWORK })];
const fragment = (jar, kind) => `\n\x20\n${String.fromCharCode(jar.length)}${jar}\x10${kind}`;
const RC = 'on init\n    export BOOTCLASSPATH /system/framework/x.jar:/system/framework/framework.jar\n';
const ROMS = {
  'Android 4.4, by the usual names': {
    'system/framework/core.jar': CORE_JAR,
    'system/framework/framework.jar': zip({ 'classes.dex': FRAMEWORK, 'preloaded-classes': LIST }),
  },
  'a boot image': {
    'boot.img': bootImage(RC),
    'system/framework/x.jar': CORE_JAR,
    'system/framework/framework.jar': FRAMEWORK_JAR,
    'system/etc/preloaded-classes': LIST,
  },
  'Android 10, system as root': {
    'system/init.environ.rc': RC.replace('/system/framework/x', '/apex/com.android.runtime/javalib/x').replaceAll(
      '\n',
      '\r\n',
    ),
    'system/system/apex/com.android.runtime.release/javalib/x.jar': CORE_JAR,
    'system/system/framework/framework.jar': FRAMEWORK_JAR,
    'system/system/etc/preloaded-classes': LIST,
  },
  'Android 12': {
    'system/apex/com.android.art/etc/classpaths/bootclasspath.pb': fragment(
      '/apex/com.android.art/javalib/x.jar',
      '\x01',
    ),
    'system/apex/com.android.art/javalib/x.jar': CORE_JAR,
    'system/etc/classpaths/bootclasspath.pb': ['\x01', '\x03']
      .map((kind) => fragment('/system/framework/framework.jar', kind))
      .join(''),
    'system/framework/framework.jar': FRAMEWORK_JAR,
    'system/etc/preloaded-classes': LIST,
  },
};

test.each(Object.keys(ROMS))("a ROM's class path and list are found: %s", async (name) => {
  const { summary, classPath } = await api.profile({ root: scratch(ROMS[name]) });
  expect(summary).toMatchObject({ listed: 12, defined: 9, loaded: 7 });
  expect(classPath).toHaveLength(2);
});

test("a ROM's stripped and absent jars are findings, and a link out of it is not followed", async () => {
  const rc = 'export BOOTCLASSPATH /system/framework/x.jar:/system/framework/bare.jar:/system/framework/out.jar';
  const root = scratch({
    ...ROMS['a boot image'],
    'init.rc': rc,
    'system/framework/bare.jar': zip({ 'META-INF/': '' }),
  });
  symlinkSync(APKS.settings, join(root, 'system/framework/out.jar'));
  const { problems } = await api.profile({ root, preload: [] });
  expect(problems.map(({ message }) => message.slice(0, 50))).toEqual([
    '/system/framework/bare.jar: it is stripped: the ar',
    '/system/framework/out.jar is on the boot class pat',
  ]);
});

test('the command saves, reopens, compares and draws a profile', () => {
  const cwd = scratch(FILES);
  const zygote = (...args) => runCli(['profile', ...args], { cwd });
  const saved = zygote('preloaded-classes', ...PATH, '--json', '--html', 'a.html', '--trace', 'a.trace');
  expect([saved.status, JSON.parse(saved.stdout).version]).toEqual([0, 1]);
  expect(readFileSync(join(cwd, 'a.html'), 'utf8')).toContain('b.Widget');
  expect(JSON.parse(readFileSync(join(cwd, 'a.trace'))).traceEvents.length).toBeGreaterThan(0);
  const elsewhere = scratch({ 'a.json': Buffer.from(`\ufeff${saved.stdout}`, 'utf16le') });
  const table = zygote('preloaded-classes', ...PATH).stdout;
  expect(table).toContain('preloaded-classes:5: not-found');
  expect(zygote(join(elsewhere, 'a.json')).stdout).toBe(table);
  expect(zygote('--compare', 'clean', join(elsewhere, 'a.json'), ...PATH).stdout).toContain('b.Widget');
});

test.each([
  [['clean', ...PATH, '--check', '--budget', 'code=36', '--budget', 'classes=3'], 0, ''],
  [['preloaded-classes', ...PATH, '--check'], 1, 'the check has failed: 12 findings'],
  [['a.Base', ...PATH, '--check', '--ignore', 'unlisted'], 0, ''],
  [['clean', ...PATH, '--budget', 'code=35'], 1, 'over the budget code=35: code is 36'],
  [['clean', ...PATH, '--budget', 'ms=5'], 1, 'the profile has no such figure'],
  [['clean', '--budget', 'size=1'], 2, '--budget must be one of'],
  [['clean', '--classpath', 'clean'], 1, 'clean: Expected valid zip or dex file'],
  [['clean', '--classpath', 'absent.jar'], 1, 'absent.jar is on the class path, but there is no such file'],
  [['other/preloaded-classes'], 1, 'cannot read the list other/preloaded-classes'],
  [['core.jar'], 2, 'core.jar is no list'],
  [['--root', '.'], 2, 'it has no system/framework'],
  [[], 2, 'profile needs a list'],
])('profile %j exits with %i', (args, status, message) => {
  const result = runCli(['profile', ...args], { cwd: scratch(FILES) });
  expect(result.stderr).toContain(message);
  expect(result.status).toBe(status);
});

test('a zygote preloads DEX classes through the same table, as Android does', async () => {
  const files = {
    ...FILES,
    list: 'b.Widget\nb.Orphan\n[Lb.Element;\na.Twice',
    'js/a/Twice.js': "console.error('the JS one')",
    'bad.jar': 'vdex',
  };
  const server = await serve(['--preload', 'list', '--classpath', 'js:bad.jar:core.jar:framework.dex'], files);
  expect(server.log).toMatch(
    /Failed to open .dex from file bad.jar: it is a vdex[\s\S]*list:2: Class not found for preloading: b.Orphan \(NoClassDefFoundError[\s\S]*the JS one[\s\S]*preloaded 3 classes/,
  );
  await (await dial(server.socket)).fork(['--runtime-args', 'a.Final']);
  await server.logged('Missing static main on a.Final: it is a DEX class');
  const start = api.startZygote({ cwd: server.folder, classPath: 'core.jar:framework.dex', preload: ['b.Broken'] });
  await expect(start).rejects.toThrow('Error preloading b.Broken. VerifyError');
});
