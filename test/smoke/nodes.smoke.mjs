// Which backend the first and the newest release of each major get, and what only some of those releases can show.
import { expect, test } from 'vitest';
import { hasMicromamba, installNode } from '../../scripts/nodes.mjs';
import { AS_NOBODY, expectNothingOfRoot, FORK, spawnBecause, starter } from '../helpers/starts.mjs';
import { needsRoot } from '../helpers/wire.mjs';

const FORKING = '20.19.0 20.20.2 22.0.0 22.24.0 23.0.0 23.11.1 24.0.0 24.24.0 25.0.0 25.9.0 26.0.0 26.15.1'.split(' ');
const SPAWNING = ['21.0.0', '21.7.3'];

const on = (version, env) => ({ node: [installNode('npm', version)], env });

test.for(FORKING)('Node %s forks, with empty caches and with full ones', (version) => {
  const { start } = starter();
  expect([start({}, on(version)), start({}, on(version))]).toEqual([FORK, FORK]);
});

test.for(SPAWNING)('Node %s spawns, and cannot serve', (version) => {
  const { start, execute } = starter();
  expect(start({}, on(version))).toEqual(spawnBecause(/its self-test/));
  expect(execute(['dist/cli.js', 'serve', '--log', 'warn'], on(version))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^.*cannot fork Node v21.*\n$/),
  });
});

test('releases with the same V8 take turns in one private folder', () => {
  const { start, cached } = starter();
  for (const version of ['20.19.0', '20.20.2', '20.19.0', '20.20.2']) expect(start({}, on(version))).toEqual(FORK);
  expect(cached('code')).toHaveLength(2);
});

test.for(['20.20.2', '22.0.0'])('with io_uring on, a child of Node %s keeps nothing of root', (version, context) => {
  needsRoot(context);
  expectNothingOfRoot(starter(AS_NOBODY).execute(['nobody.js'], on(version, { UV_USE_IO_URING: '1' })), '1');
});

test('the same with a shared libuv 1.48, where it is on by default', (context) => {
  needsRoot(context);
  if (!hasMicromamba()) context.skip('it needs micromamba');
  const node = [installNode('conda-forge', '22.9.0', '1.48')];
  expectNothingOfRoot(starter(AS_NOBODY).execute(['nobody.js'], { node }), null);
});

test('a zygote that is started by hand with io_uring on refuses to fork', (context) => {
  const { execute, cwd } = starter();
  const how = on('22.0.0', { UV_USE_IO_URING: '1' });
  if (!execute(['-p', "child_process.execSync('ls -l /proc/$PPID/fd') + ''"], how).stdout.includes('io_uring')) {
    context.skip('this kernel has no io_uring');
  }
  expect(execute(['dist/app_process.js', `-Xsocket-dir:${cwd}/s`, '/', '--zygote'], how)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Start it with UV_USE_IO_URING=0'),
  });
});

test('under ulimit -v, Node 22.0.0 gets the backend that has room, or an error that names the limit', () => {
  const { start } = starter();
  const within = (gigabytes) => ({ node: ['prlimit', `--as=${gigabytes * 2 ** 30}`, ...on('22.0.0').node] });
  expect(start({}, within(64))).toEqual(FORK);
  expect(start({}, within(24))).toEqual(spawnBecause(/WebAssembly/));
  expect(start({}, within(4))).toEqual({ rejected: expect.stringContaining('ulimit -v'), lines: [] });
});
