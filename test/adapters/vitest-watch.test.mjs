import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { childrenOf, isRunning, until } from '../helpers/processes.mjs';
import { configWith, statesOf, VERSIONS, vitestProject, WHERE } from '../helpers/vitest-project.mjs';

vi.setConfig({ testTimeout: 180_000 });

const descendantsOf = (pid) => childrenOf(pid).flatMap((child) => [child, ...descendantsOf(child)]);

/** Returns a function that waits for the next time that `text` is printed. */
function listen(stream) {
  let heard = '';
  stream.on('data', (chunk) => {
    heard += chunk;
  });
  return async (text) => {
    while (!heard.includes(text)) await once(stream, 'data');
    heard = heard.slice(heard.indexOf(text) + text.length);
  };
}

describe.each(VERSIONS)('Vitest %i', (version) => {
  test('watch mode follows an edit to a test, a source, a preloaded package and the config', async () => {
    const testWith = (word) => `${WHERE} import { a } from 'dep'; import { b } from './b.js';
      test('says', () => console.log([a, b, process.env.C, '${word}'].join()));`;
    const config = (value) => configWith(`env: { C: '${value}' }`, "{ preload: ['dep'] }");
    const { begin, command, read, write } = vitestProject(version, {
      'node_modules/dep/package.json': '{ "type": "module", "exports": "./index.js" }',
      'node_modules/dep/index.js': "export const a = 'a';",
      'b.js': "export const b = 'b';",
      'vitest.config.js': config('c'),
      'a.test.js': testWith('d'),
    });
    const vitest = begin([...command, '--watch'], { env: { POOL: 'zygote' } });
    const hear = listen(vitest.stdout);
    const expectNext = async (words) => {
      await hear('RUN ENDED');
      expect(read('report.json').tests['/a.test.js > says']).toEqual(['passed', 0, `stdout:${words}\n`]);
      expect(statesOf(read('report.json'))).toEqual(['passed']);
    };
    await expectNext('a,b,c,d');
    write('a.test.js', testWith('D'));
    await expectNext('a,b,c,D');
    write('node_modules/dep/index.js', "export const a = 'A';");
    write('b.js', "export const b = 'B';");
    await expectNext('A,B,c,D');
    write('vitest.config.js', config('C'));
    await expectNext('A,B,C,D');
    await until(() => descendantsOf(vitest.pid).length === 1);
  });

  test.for(['SIGINT', 'SIGKILL'])('%s leaves no process', async (signal) => {
    const spin = "process.stdout.write('spinning'); for (;;);";
    const { begin, command } = vitestProject(version, { 'a.test.js': spin, 'b.test.js': spin });
    const vitest = begin([...command, 'run'], { detached: true });
    const hear = listen(vitest.stdout);
    await hear('spinning');
    await hear('spinning');
    const pids = descendantsOf(vitest.pid);
    expect(pids).toHaveLength(3);
    // A terminal sends Ctrl-C to the whole group.
    process.kill(signal === 'SIGINT' ? -vitest.pid : vitest.pid, signal);
    await until(() => ![vitest.pid, ...pids].some(isRunning));
  });

  test('--inspect-brk waits for a debugger', async () => {
    const { begin, command } = vitestProject(version, { 'a.test.js': WHERE, 'b.test.js': WHERE });
    const vitest = begin([...command, 'run', '--inspect-brk=127.0.0.1:0', '--no-file-parallelism'], { detached: true });
    const hear = listen(vitest.stderr);
    await hear('because a debugger is to attach');
    await hear('Debugger listening on ws://127.0.0.1:');
    const pids = descendantsOf(vitest.pid);
    process.kill(-vitest.pid, 'SIGKILL');
    await until(() => !pids.some(isRunning));
    expect(pids.length).toBeGreaterThan(0);
  });
});
