// Without options, all is as under Vitest's own `forks`.
import { describe, expect, test, vi } from 'vitest';
import { configWith, statesOf, VERSIONS, vitestProject, WHERE } from '../helpers/vitest-project.mjs';

vi.setConfig({ testTimeout: 180_000 });

const HEAD = "import { afterEach, describe, expect, test, vi } from 'vitest';\n";
const LOOK = `test('looks', () => {
    const { VITEST_POOL_ID, VITEST_WORKER_ID, POOL, ...env } = process.env;
    console.log(JSON.stringify([env, process.argv, process.execArgv, process.cwd(), process.stdout.isTTY, typeof process.send]));
    console.log(Object.getOwnPropertyNames(globalThis).sort().join(), globalThis.document?.documentElement.outerHTML, globalThis.location?.href);
    expect(globalThis.leak).toBe(undefined);
    globalThis.leak = true;
    globalThis.document?.body.append('left');
  });`;
const inEnvironment = (name, options = '') => `// @vitest-${'environment'} ${name}\n${options}\n${WHERE}${LOOK}`;
const DEPENDENCY = {
  'node_modules/dep/package.json': '{ "type": "module", "exports": "./index.js" }',
  'node_modules/dep/index.js': "console.log('dep runs'); export const id = Math.random(); export const one = () => 1;",
};
const USES_DEPENDENCY = `${HEAD} import { id, one } from 'dep'; import { appendFileSync } from 'node:fs';
  test('uses', () => { appendFileSync('ids', id + '\\n'); expect(one()).toBe(1); console.log(new Error().stack.split('\\n')[1]); });`;

describe.each(VERSIONS)('Vitest %i', (version) => {
  test('mocks, timers, snapshots, set-up, retries, output and errors', async () => {
    const { compare } = vitestProject(version, {
      ...DEPENDENCY,
      'vitest.config.js': configWith(
        "globals: true, setupFiles: ['./setup.js'], env: { MINE: 'a' }, execArgv: ['--expose-gc']",
      ),
      'setup.js': 'beforeEach(() => { globalThis.isSetUp = true; });',
      'sum.js': 'export const sum = (a, b) => a + b;',
      'where.test.js': WHERE + LOOK,
      'mock.test.js': `import { one } from 'dep'; import { sum } from './sum.js'; import { hostname } from 'node:os';
        vi.mock('dep'); vi.mock('./sum.js', () => ({ sum: () => 0 })); vi.mock('node:os', () => ({ hostname: () => 'h' }));
        test('mocks', () => expect([one(), sum(1, 2), hostname()]).toEqual([undefined, 0, 'h']));`,
      'time.test.js': `test('timers', () => { vi.useFakeTimers({ now: 0 }); const f = vi.fn(); setTimeout(f, 1e6); vi.runAllTimers(); expect([f.mock.calls.length, Date.now()]).toEqual([1, 1e6]); });`,
      'misc.test.js': `let tries = 0;
        test('snapshot', () => { expect({ a: 1 }).toMatchSnapshot(); expect([1][0]).toMatchInlineSnapshot('1'); });
        test('retry', { retry: 2 }, () => expect(++tries).toBe(3));
        test('options', () => expect([isSetUp, process.env.MINE, typeof gc]).toEqual([true, 'a', 'function']));
        test('speaks', () => { console.log('out'); console.error('err'); process.stdout.write('raw\\n'); });
        test('fails', () => expect(1).toBe(2));
        test('exits', () => process.exit(3));`,
      'unhandled.test.js':
        "test('rejects', async () => { Promise.reject(new Error('lost')); await new Promise((r) => setTimeout(r)); });",
      'broken.test.js': "import 'absent';",
    });
    const { tests, errors, code, stdout } = await compare();
    expect([code, errors]).toEqual([1, ['lost,']]);
    expect(tests['/misc.test.js > speaks']).toEqual(['passed', 0, 'stdout:out\n', 'stderr:err\n']);
    expect(Object.keys(tests).filter((name) => name.includes('>') && tests[name][0] !== 'passed')).toHaveLength(2);
    expect(stdout).toContain('raw\n');
  });

  test('a file that crashes fails alone', async () => {
    const { compare } = vitestProject(version, {
      'crash.test.js': "process.kill(process.pid, 'SIGKILL');",
      'where.test.js': WHERE,
    });
    const { tests, errors } = await compare();
    expect([tests['/where.test.js'], errors]).toEqual([['passed'], [expect.stringContaining('exited unexpectedly')]]);
  });

  test("each file has its project's environment, or the one that it names", async () => {
    const { compare } = vitestProject(version, {
      'vitest.config.js': configWith(`projects: [
        { server: { fs: { strict: false } }, test: { name: 'a', pool, include: ['a/*'], environment: 'jsdom', environmentOptions: { jsdom: { url: 'http://a.test/' } } } },
        { define: { ANSWER: '42' }, test: { name: 'b', pool, include: ['b/*'], env: { OF: 'b' } } }]`),
      'a/1.js': WHERE + LOOK,
      'a/2.js': WHERE + LOOK,
      'a/options.js': inEnvironment('jsdom', `// @vitest-${'environment'}-options { "url": "http://own.test/" }`),
      'a/node.js': inEnvironment('node'),
      'b/1.js': `${WHERE}${LOOK} test('define', () => expect(ANSWER).toBe(42));`,
      'b/happy.js': inEnvironment('happy-dom'),
      'b/custom.js': inEnvironment('mine'),
      'node_modules/vitest-environment-mine/package.json': '{ "type": "module", "exports": "./index.js" }',
      'node_modules/vitest-environment-mine/index.js':
        "export default { name: 'mine', viteEnvironment: 'ssr', setup(global) { global.mine = 1; return { teardown() {} }; } };",
    });
    const plain = await compare();
    expect(statesOf(plain)).toEqual(['passed']);
    expect(plain.tests['a/a/options.js > looks'].join()).toContain('http://own.test/');
  });

  test('a dependency is compiled ahead, and still runs in each file', async () => {
    const files = Object.fromEntries([1, 2, 3, 4, 5, 6].map((index) => [`${index}.test.js`, USES_DEPENDENCY]));
    const { compare, execute, write, run } = vitestProject(version, { ...DEPENDENCY, ...files });
    expect((await compare(['--maxWorkers=1'])).tests['/6.test.js']).toEqual(['passed', 'stdout:dep runs\n']);
    expect(new Set((await execute(['cat', 'ids'])).stdout.trim().split('\n')).size).toBe(12);

    // A script that was compiled before the fork has an id below those of the child's own.
    const ask = `${HEAD} import { Session } from 'node:inspector'; import 'dep';
      test('asks', () => {
        const session = new Session(), ids = {};
        session.connect();
        session.on('Debugger.scriptParsed', ({ params }) => { ids[params.url.split('/').slice(-2).join('/')] = +params.scriptId; }).post('Debugger.enable');
        session.disconnect();
        console.log(ids['dep/index.js'] < Object.entries(ids).find(([name]) => /\\.test\\.js$/.test(name))[1]);
      });`;
    for (const name of Object.keys(files)) write(name, ask);
    const { tests } = await run('zygote', ['--maxWorkers=1']);
    const answers = Object.values(tests).flatMap((result) => result[2] ?? []);
    expect([...new Set(answers)].sort()).toEqual(['stdout:false\n', 'stdout:true\n']);
  });

  test.for(['v8', 'istanbul'])('coverage by %s has the same figures', async (provider) => {
    const use = (index) => `${HEAD} import { sign } from './sign.js'; import { twice } from './linked/index.cjs';
      test('signs', () => expect(twice(sign(${index}))).toBe(2));`;
    const { run, read } = vitestProject(version, {
      'vitest.config.js': configWith(
        `server: { deps: { external: [/linked/] } }, coverage: { enabled: true, provider: '${provider}', reporter: ['json'] }`,
      ),
      'sign.js':
        'export function sign(n) {\n  if (n < 0) return -1;\n  return n > 0 ? 1 : 0;\n}\nexport function unused() {}\n',
      'linked/index.cjs': 'exports.twice = (n) => {\n  if (n < 0) return 0;\n  return 2 * n;\n};\n',
      'where.test.js': WHERE,
      ...Object.fromEntries([1, 2, 3, 4].map((index) => [`${index}.test.js`, use(index)])),
    });
    const measure = async (pool) => {
      expect(statesOf(await run(pool, ['--maxWorkers=1']))).toEqual(['passed']);
      return read('coverage/coverage-final.json');
    };
    const plain = await measure('forks');
    expect(Object.values(plain).find(({ path }) => path.endsWith('sign.js')).f).toEqual({ 0: 4, 1: 0 });
    expect(await measure('zygote')).toEqual(plain);
  });

  test('shards, bail and isolate: false', async () => {
    const counts = `${WHERE} test('counts', () => console.log((globalThis.count = (globalThis.count ?? 0) + 1) > 0));`;
    const { compare, run, write } = vitestProject(
      version,
      Object.fromEntries([...'abcd'].map((name) => [`${name}.test.js`, counts])),
    );
    expect(Object.keys((await compare(['--shard=1/2'])).tests)).toHaveLength(6);
    for (const name of 'abcd') write(`${name}.test.js`, counts.replace(' > 0', ''));
    const shared = await run('zygote', ['--no-isolate', '--maxWorkers=1']);
    expect(
      Object.values(shared.tests)
        .flatMap((result) => result[2] ?? [])
        .sort(),
    ).toEqual([1, 2, 3, 4].map((n) => `stdout:${n}\n`));
    for (const name of 'abcd') write(`${name}.test.js`, `${HEAD} test('fails', () => expect(1).toBe(2));`);
    const bailed = await run('zygote', ['--bail=1', '--maxWorkers=1']);
    expect(
      Object.entries(bailed.tests).filter(([name, [state]]) => name.includes('>') && state === 'failed'),
    ).toHaveLength(1);
  });

  test.for([
    ['a profiler', "execArgv: ['--cpu-prof', '--cpu-prof-dir=profiles']", '', /because of the Node option --cpu-prof$/],
    ['another platform', '', "Object.defineProperty(process, 'arch', { value: 'mips' });", /because .* on mips$/],
  ])('%s gives forks, which is said once', async ([, options, fake, why]) => {
    const { run } = vitestProject(version, {
      'vitest.config.js': `${configWith(`${options}`)} ${fake && `await import('vitest/node'); setTimeout(() => { ${fake} });`}`,
      'a.test.js': WHERE,
      'b.test.js': WHERE,
    });
    const result = await run('fallback');
    expect(statesOf(result)).toEqual(['passed']);
    expect(result.stderr.trim().split('\n')).toEqual([expect.stringMatching(why)]);
  });

  test('one file alone needs no zygote', async () => {
    const result = await vitestProject(version, { 'a.test.js': WHERE }).run('alone');
    expect([statesOf(result), result.stderr]).toEqual([['passed'], '']);
  });
});
