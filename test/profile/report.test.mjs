import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { compareProfiles, formatComparison, formatProfile, parseProfile, toTrace } from '../../src/profile/report';
import { classNames, dexProfile, emptyProfile, HOSTILE, jsProfile } from './report-samples.mjs';

const options = { top: 3, columns: 120 };
const slicesOf = (profile) => toTrace(profile).traceEvents.filter(({ ph }) => ph === 'X');

test('the outputs bundle for a browser', async () => {
  const entry = fileURLToPath(new URL('../../src/profile/report/index.ts', import.meta.url));
  expect((await build({ entryPoints: [entry], bundle: true, platform: 'browser', write: false })).errors).toEqual([]);
});

test('a JS report has the largest cost first, the trade and the workload', () => {
  const text = formatProfile(jsProfile(), options);
  expect(text).toMatch(/large +2 +40.0 ms +39.0-41.0 +10.0 ms +9.0-11.0 +1.0 MB +2 +2.0 kB\n +small/);
  expect(text).toContain('10.0 ms -> 12.0 ms (+2.0 ms)');
  expect(text).toMatch(/not preloaded +late \(7.0 ms\)/);
  expect(text).not.toContain('DEX');
});

test('a DEX report gives sizes and no time, and says how much it leaves out', () => {
  const text = formatProfile(dexProfile(), options);
  expect(text).toContain('sizes, never times on a device');
  expect(text).not.toMatch(/\d ms/);
  expect(text).toMatch(/Natives\n +android.p29.Class29 +30 +300 B/);
  expect(text).toContain('and 27 more');
  expect(text).toContain('Java_Class_run');
  expect(text).toContain('\npreloaded-classes:3: denylisted: android.p2.Class2 is denied\n… and 2 more of the kind');
});

test('one kind of finding does not crowd out another', () => {
  const profile = dexProfile();
  profile.problems.push({ name: 'a.jar', line: null, kind: 'class-path', message: 'a.jar is stripped' });
  expect(formatProfile(profile, options)).toContain('\npreloaded-classes: class-path: a.jar is stripped');
});

test.each([50, 80])('tables fit %i columns, and keep the end of a name', (columns) => {
  const profile = { ...dexProfile([`${'long.'.repeat(40)}Name`]), problems: [], natives: [] };
  const text = `${formatProfile(profile, { top: 5, columns })}\n${formatProfile(jsProfile(), { top: 5, columns })}`;
  expect(text.split('\n').filter((line) => line.length > columns)).toEqual([]);
  expect(text).toMatch(/….*long\.Name/);
});

test('names cannot steer a terminal', () => {
  const js = { ...jsProfile(Object.fromEntries(HOSTILE.map((name) => [name, 1]))), list: HOSTILE[3] };
  const dex = dexProfile(HOSTILE.toReversed());
  const wide = { top: 9, columns: 200 };
  for (const text of [
    formatProfile(js, wide),
    formatProfile(dex, wide),
    formatComparison(compareProfiles(js, dex), wide),
  ]) {
    expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(text).toContain('\\x1b[2J\\x9b\\x0d\\x0a\\u202e');
  }
});

test('an empty profile has a summary and an empty trace', () => {
  expect(formatProfile(emptyProfile(), options)).toContain('0 findings');
  expect(toTrace(emptyProfile()).traceEvents).toEqual([]);
});

test('slices nest even when the medians do not add up', () => {
  const profile = jsProfile();
  profile.modules[0].totalMs = 0.5;
  expect(slicesOf(profile).map(({ name, ts, dur }) => [name, ts, dur])).toEqual([
    ['All entries', 0, 44_000],
    ['small', 0, 4000],
    ['small/index.js', 0, 4000],
    ['small/inner.js', 0, 3000],
    ['large', 4000, 40_000],
    ['large/index.js', 4000, 40_000],
    ['large/inner.js', 4000, 30_000],
  ]);
});

test('an import chain may be of any depth', () => {
  const profile = jsProfile({ deep: 4 });
  profile.modules = Array.from({ length: 30_000 }, (_, index) => ({
    ...profile.modules[0],
    parent: index ? index - 1 : null,
  }));
  expect(slicesOf(profile)).toHaveLength(30_002);
});

test('the DEX track says that it shows sizes', () => {
  const profile = dexProfile();
  const { args } = toTrace(profile).traceEvents.find(({ name }) => name === 'thread_name');
  expect(args.name).toContain('1 µs stands for 1 byte');
  expect(slicesOf(profile)[0].dur).toBe(profile.summary.dex.codeBytes);
});

test('a change of time counts only when the spreads do not overlap', () => {
  const noise = compareProfiles(jsProfile({ a: 40 }), jsProfile({ a: 42 }));
  expect(noise.entries.changed).toEqual([]);
  expect(formatComparison(noise, options)).toMatch(/40.0 ms -> 42.0 ms \(within the noise\)[\s\S]*No entry/);
  const real = compareProfiles(jsProfile({ a: 40, gone: 4 }), jsProfile({ fresh: 8, a: 45 }));
  expect(real.entries).toMatchObject({
    added: [{ name: 'fresh' }],
    removed: [{ name: 'gone' }],
    changed: [{ name: 'a', line: 2, deltas: [{ figure: 'totalMs', delta: 5 }] }],
  });
  expect(formatComparison(real, options)).toContain('time +5.0 ms');
  expect(JSON.parse(JSON.stringify(real))).toEqual(real);
});

test('classes and findings come and go by name, whatever their line', () => {
  const comparison = compareProfiles(dexProfile(['a.Old', 'a.Kept']), dexProfile(['a.Kept', 'a.New']));
  const difference = { added: [{ name: 'a.New' }], removed: [{ name: 'a.Old' }] };
  expect(comparison).toMatchObject({ classes: difference, problems: difference });
  expect(formatComparison(comparison, options)).toContain('New findings (1)\npreloaded-classes:2: denylisted: a.New');
});

test('a second copy of an entry is an addition, and one no longer found is a change', () => {
  const after = dexProfile(['a.A', 'a.A', 'a.B']);
  after.entries[2] = { kind: 'missing', name: 'a.B', line: 3 };
  expect(compareProfiles(dexProfile(['a.A', 'a.B']), after).entries).toMatchObject({
    added: [{ name: 'a.A', line: 2 }],
    changed: [{ name: 'a.B', kind: ['dex', 'missing'] }],
  });
});

test('a saved profile reads back', () => {
  for (const profile of [emptyProfile(), jsProfile(), dexProfile(classNames(100))]) {
    expect(parseProfile(JSON.stringify(profile), 'a.json')).toEqual(profile);
  }
});

const edited = (fields) => JSON.stringify({ ...jsProfile(), ...fields });

test.each([
  ['it is empty', '\n'],
  ['it is not JSON', 'java.lang.Object'],
  ['it should be an object, but is a list', '[]'],
  ['version should be a number, but is "1.0.0"', '{"version":"1.0.0"}'],
  ['its format is version 3', '{"version":3}'],
  ['version should be 1 or 2, but is 0', edited({ version: 0 })],
  ['entries[0].kind should be one of', edited({ entries: [{ kind: 'constructor' }] })],
  ['entries[0].totalMs should be a number, but is missing', edited({ entries: [{ kind: 'js', name: 'a', line: 1 }] })],
  [
    'modules[0].parent should be the index of an earlier',
    edited({ modules: [{ ...jsProfile().modules[0], parent: 0 }] }),
  ],
])('a file is refused because %s', (cause, text) => {
  expect(() => parseProfile(text, 'a.json')).toThrow(`cannot read the profile a.json: ${cause}`);
});
