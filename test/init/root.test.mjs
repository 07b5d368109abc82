import { linkSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Root } from '../../src/runtime/root';
import { scratch } from '../helpers/processes.mjs';
import { pick, randomText, seededRandom } from '../helpers/random.mjs';
import { boot } from '../helpers/system.mjs';
import { runCli } from '../helpers/wire.mjs';

test('no path leads out of the root, whatever its links and dots', () => {
  const folder = realpathSync(scratch({ 'a/b/file': '' }));
  const links = { up: '../../..', 'a/top': '/', 'a/b/host': '/etc', loop: 'loop', 'a/side': 'b/../../up/a' };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(folder, name));
  const root = new Root(folder);
  expect(root.resolve('/up/../a/top/a/side/b/host/x')).toBe(`${folder}/etc/x`);
  expect(root.resolve('a/top/', false)).toBe(`${folder}/a/top`);
  expect(() => root.resolve('/loop')).toThrow('too many links');
  const random = seededRandom(5);
  for (let round = 0; round < 1000; round++) {
    const path =
      randomText(random, ['/', '../', 'a/', 'b/', 'up/', 'top/', 'host/', 'side/', './'], 9) +
      pick(random, ['', 'file', 'up']);
    const resolved = root.resolve(path);
    expect(`${resolved}/`.startsWith(`${folder}/`)).toBe(true);
    if (lstatSync(resolved, { throwIfNoEntry: false })) expect(realpathSync(resolved)).toBe(resolved);
  }
});

test("commands and services' arguments stay inside the root", async () => {
  const outside = scratch({ kept: 'kept' });
  const before = statSync(join(outside, 'kept')).mode;
  const folder = scratch({
    'touch.js': "for (const word of process.argv.slice(2)) console.log(word.replace(process.cwd(), 'ROOT'));",
    'init.rc': `service touch /touch.js ${outside}/a --out=/../b relative
      socket ../../../../..${outside}/socket stream 600
      disabled
    on init
      write ${outside}/kept lost
      write /../../..${outside}/kept lost
      write /given/kept lost
      write /hard lost
      chmod 0777 /hard
      symlink ${outside} /made
      write /made/kept lost
      chmod 0 /made/kept
      rm /given/kept
      mkdir /given/new
      copy /init.rc /made/copy
      mkdir /data 0000
      write /data/file "one two"
      chmod 6777 /data/file
      exec -- /touch.js ${outside}/a --out=/../b relative
      start touch
      setprop sys.powerctl shutdown`,
  });
  symlinkSync(outside, join(folder, 'given'));
  linkSync(join(outside, 'kept'), join(folder, 'hard'));
  const system = boot(folder);
  expect((await system.exited).code).toBe(0);
  expect([
    readdirSync(outside),
    readFileSync(join(outside, 'kept'), 'utf8'),
    statSync(join(outside, 'kept')).mode,
  ]).toEqual([['kept'], 'kept', before]);
  expect(system.log).toMatch(new RegExp(`ROOT${outside}/a\n.*--out=ROOT/b\n.*relative\n`));
  expect(
    lstatSync(join(folder, 'made')).isSymbolicLink() && statSync(join(folder, 'made'), { throwIfNoEntry: false })?.ino,
  ).not.toBe(statSync(outside).ino);
  expect([readFileSync(join(folder, 'data/file'), 'utf8'), statSync(join(folder, 'data/file')).mode & 0o7777]).toEqual([
    'one two',
    0o755,
  ]);
});

test.each([
  [['--root', '/'], 2, "not this machine's /"],
  [['--root', 'absent'], 2, 'is no folder'],
  [['--root', '.'], 1, 'has neither /init.rc nor'],
  [['--prop', 'a'], 2, 'it must be NAME=VALUE'],
])('boot %j is refused, and makes nothing', (args, status, message) => {
  const cwd = scratch();
  const result = runCli(['boot', ...args], { cwd });
  expect([result.status, readdirSync(cwd)]).toEqual([status, []]);
  expect(result.stderr).toContain(message);
});
