import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { root } from '../helpers/processes.mjs';
import { configWith, statesOf, VERSIONS, vitestProject, WHERE } from '../helpers/vitest-project.mjs';

vi.setConfig({ testTimeout: 180_000 });

const example = (name) => readFileSync(join(root, 'examples/vitest', name), 'utf8');
const inPackage = (source) => ({
  'node_modules/dep/package.json': '{ "type": "module", "exports": "./index.js" }',
  'node_modules/dep/index.js': source,
});

test.for([
  [{ preloads: [] }, 'zygotePool has no option "preloads"'],
  [{ preload: 'react' }, 'preload must be an array'],
  [{ warmup: 1 }, 'warmup must be a string'],
  [{ suggest: 'yes' }, 'suggest must be true or false'],
])('%j is refused', ([options, why]) => {
  expect(() => createRequire(import.meta.url)(join(root, 'dist/vitest.js')).zygotePool(options)).toThrow(why);
});

describe.each(VERSIONS)('Vitest %i', (version) => {
  test("the example's React tests have the results of forks, and are cleaned up after", async () => {
    const [, options] = /zygotePool\((\{.*?\})\),/s.exec(example('vitest.config.js'));
    const sources = readdirSync(join(root, 'examples/vitest/src')).map((name) => [name, example(`src/${name}`)]);
    const { compare } = vitestProject(version, {
      ...Object.fromEntries(sources),
      'vitest.config.js': configWith(
        "environment: 'jsdom', globals: true, setupFiles: ['@testing-library/jest-dom/vitest']",
        options,
      ),
      'warmup.js': example('warmup.js'),
      'without.test.js':
        "test('has no hook of a library that it does not import', () => expect(globalThis.IS_REACT_ACT_ENVIRONMENT).toBeFalsy());",
      'node_modules/wrapper/index.js': "module.exports = require('@testing-library/react');",
      'wrapped.test.js':
        "import 'wrapper'; test('has one that it imports by another', () => expect(IS_REACT_ACT_ENVIRONMENT).toBe(true));",
      'act.test.jsx': `${WHERE} import { render, screen } from '@testing-library/react'; import { useState } from 'react';
        test('warns', () => {
          expect(document.body.innerHTML).toBe('');
          let set; const Counter = () => <p>{([, set] = useState(0))[0]}</p>;
          render(<Counter />); set(1);
        });`,
    });
    const plain = await compare();
    expect(statesOf(plain)).toEqual(['passed']);
    expect(plain.tests['/act.test.jsx > warns'].join()).toContain('not wrapped in act');
  });

  test("a preload runs once for each environment, sees a test file's world, and can be mocked", async () => {
    const look = `${WHERE} import { seen, say } from 'dep'; test('saw', () => { say(JSON.stringify([seen, process.env.SET_BY_DEP])); });`;
    const { compare, execute, write } = vitestProject(version, {
      ...inPackage(`import { appendFileSync } from 'node:fs';
        if (process.env.POOL === 'zygote') appendFileSync('loads', typeof document + '\\n');
        process.env.SET_BY_DEP = 'set';
        export const { log: say } = console;
        export const seen = [typeof document, typeof console.timeStamp, typeof expect, process.stdout.isTTY, ...['MINE', 'SSR', 'NODE_ENV', 'VITEST'].map((name) => process.env[name])];`),
      'vitest.config.js': configWith("environment: 'jsdom', globals: true, env: { MINE: 'a' }", "{ preload: ['dep'] }"),
      'a.test.js': look,
      'b.test.js': look,
      'node.test.js': `// @vitest-${'environment'} node\n${look}`,
      'mock.test.js':
        "import { say } from 'dep'; vi.mock('dep'); test('mocks', () => expect(vi.isMockFunction(say)).toBe(true));",
    });
    write('loads', '');
    const plain = await compare();
    expect(statesOf(plain)).toEqual(['passed']);
    expect(plain.tests['/a.test.js > saw'][2]).toContain(
      '["object","undefined","function",null,"a","","test","true"],"set"',
    );
    expect((await execute(['sort', 'loads'])).stdout).toBe('object\nundefined\n');
  });

  test.for([
    ['setInterval(() => {}, 1e6);', /"dep" \(preload\[0\]\) left 1 timer behind\. Leave it out/],
    ["throw new Error('broken');", /preload\[0\]: Error preloading dep\. broken/],
  ])('a preload that does %s fails the run, and is named', async ([source, why]) => {
    const { run } = vitestProject(version, {
      ...inPackage(source),
      'vitest.config.js': configWith('', "{ preload: ['dep'] }"),
      ...Object.fromEntries([...'abcdef'].map((name) => [`${name}.test.js`, WHERE])),
    });
    const { code, errors } = await run('zygote');
    expect([code, errors[0]]).toEqual([1, expect.stringMatching(why)]);
    expect(errors.length).toBeLessThanOrEqual(2);
  });

  test('a file of another environment goes without a warm-up that fails there', async () => {
    const result = await vitestProject(version, {
      'vitest.config.js': configWith("environment: 'jsdom'", "{ warmup: './warm.js' }"),
      'warm.js': 'export default () => document.title;',
      'a.test.js': WHERE,
      'node.test.js': `// @vitest-${'environment'} node\n${WHERE}`,
    }).run('zygote');
    expect(statesOf(result)).toEqual(['passed']);
    expect(result.stderr).toMatch(/^zygote: files of the environment "node" run without .* document is not defined\n$/);
  });

  test('suggest names the dependencies that cost the most', async () => {
    const use = `${WHERE} import 'dep'; import 'react-dom/client';`;
    const { stderr } = await vitestProject(version, {
      ...inPackage('Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);'),
      'vitest.config.js': configWith('', '{ suggest: true }'),
      'a.test.js': use,
      'b.test.js': use,
    }).run('zygote');
    expect(stderr).toMatch(/ \d{4} ms in 2 of 2 files {2}dep\n/);
    expect(stderr).toContain("zygotePool({ preload: ['dep', 'react-dom/client'] })");
  });
});
