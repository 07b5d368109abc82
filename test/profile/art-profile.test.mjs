import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { APKS } from '../helpers/android-tools.mjs';
import { ROOT_CLASS } from '../helpers/dex.mjs';
import { api, scratch } from '../helpers/processes.mjs';
import { jarOf } from '../helpers/rom.mjs';
import { runCli } from '../helpers/wire.mjs';

const APP = jarOf(ROOT_CLASS, 'La/Screen;', 'La/Screen$1;', 'La/Screen2;', 'La/b/Deep;', 'Lc/Other;');
const profileOf = (text, classPath = ['app.jar']) =>
  api.profile({ cwd: scratch({ 'app.jar': APP, 'prof.txt': text }), preload: 'prof.txt', classPath });
const loadedBy = async (text) => (await profileOf(text)).entries.map(({ name }) => name).sort();

test.each([
  ['La/Screen;\nHSPLa/Screen;->run()V\nLa/Screen;', ['a.Screen']],
  ['HLc/Other;-><init>(ILa/Screen;)V+Lc/Other;missing_types\nSLabsent/Class;->f()V', ['c.Other']],
  ['La/*;', ['a.Screen', 'a.Screen$1', 'a.Screen2']],
  ['La/Screen?;', ['a.Screen2']],
  ['La/**;', ['a.Screen', 'a.Screen$1', 'a.Screen2', 'a.b.Deep']],
  ['L**Deep**', ['a.b.Deep']],
  ['HSPLc/**->**(**)**', ['c.Other']],
  ['# comment\nLc/Other;\n[La/Screen;\n[I', ['[I', '[La.Screen;', 'c.Other']],
  [Buffer.from('\ufeff Lc/Other; \r\n\r\n', 'utf16le'), ['c.Other']],
])('the rules %j load %j', async (text, names) => {
  expect(await loadedBy(text)).toEqual(names);
});

test('a class rule that matches nothing, and a line that is no rule, are findings', async () => {
  const rules = [
    'La/Screen;',
    'La/Scren;',
    'Lgone/**;',
    'HLa/Screen2;',
    'La/Screen2;->f()V',
    'La.Screen;',
    'HLa/Screen;->f(',
  ];
  const { problems, summary } = await profileOf(rules.join('\n'));
  expect(problems.map(({ line, kind, message }) => `${line} ${kind} ${message.replace(/.*rule: /, '')}`)).toEqual([
    '2 not-found cannot find a.Scren. Did you mean a.Screen?',
    '3 not-found the rule Lgone/**; matches no class',
    '4 invalid a class rule takes no flags',
    '5 invalid a method rule needs one of the flags H, S and P',
    '6 invalid a class is written with slashes, as in "Lcom/example/Main;"',
    '7 invalid it is neither a class nor a method',
  ]);
  expect(summary).toMatchObject({ listed: 7, missing: 6, loaded: 2 });
});

test("a real app's profile has a cost without the platform, and no pattern takes long", async () => {
  const text = `Lio/appium/settings/**;\nLandroid/app/Activity;\nLio/appium/Gone;\nL${'**a'.repeat(40)}!;`;
  const { summary, problems, entries } = await profileOf(text, [APKS.settings]);
  expect(entries.find(({ name }) => name === 'io.appium.settings.Settings').own.codeBytes).toBeGreaterThan(0);
  expect([summary.missing, entries.some(({ kind }) => kind === 'failed')]).toEqual([3, false]);
  expect(problems).toMatchObject([
    { name: 'java.lang.Object', consequences: [{ name: 'android.app.Activity' }] },
    { name: 'io.appium.Gone' },
    { line: 4, kind: 'not-found' },
  ]);
});

test('a million stars match what two do', async () => {
  const [few, many] = await Promise.all([2, 1e6].map((count) => profileOf(`L${'*'.repeat(count)};`, [APKS.settings])));
  expect(few.summary.loaded).toBeGreaterThan(100);
  expect(many.summary).toEqual(few.summary);
});

test.each([
  ['an ART profile in its binary form', Buffer.from('pro\x00010\0\x01\x02')],
  ['a zip archive', readFileSync(APKS.settings)],
  ['compressed with gzip', gzipSync('a.B')],
  ['binary data of an unknown kind', Buffer.from(Array.from({ length: 256 }, (_, index) => (index * 37) % 256))],
])('a list that is %s gets one refusal', async (kind, bytes) => {
  const cwd = scratch({ 'baseline.prof': bytes });
  const { status, stdout, stderr } = runCli(['profile', 'baseline.prof'], { cwd });
  expect([status, stdout, stderr.trim().split('\n')]).toEqual([
    1,
    '',
    [expect.stringContaining(`it is no list, but ${kind}`)],
  ]);
  await expect(api.startZygote({ preload: join(cwd, 'baseline.prof'), backend: 'spawn' })).rejects.toThrow(kind);
});
