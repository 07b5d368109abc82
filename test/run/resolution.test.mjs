// What the zygote has resolved and compiled ahead must not show.
import { expect, test } from 'vitest';
import { until } from '../helpers/processes.mjs';
import { NODE, project } from '../helpers/project.mjs';

const withoutPids = ({ stderr, ...rest }) => ({ ...rest, stderr: stderr.replace(/\(node:\d+\)/g, '') });

/** Resolves once a zygote has learnt the command. */
async function learn(files, script = 'a.js') {
  const place = project(files);
  await place.run([script]);
  await until(async () => (await place.settled())[0].compiledFiles > 0);
  const plain = async (...args) => withoutPids(await place.execute([...NODE, script, ...args]));
  const warm = async (...args) => withoutPids(await place.forked(() => place.run([script, ...args])));
  return { ...place, plain, warm };
}

test.each([
  ['a.js', 'index.js', "require('outer')", "require('@scope/inner')"],
  ['a.mjs', 'index.mjs', "import 'outer'", "import '@scope/inner'"],
])('%s finds a package that is added to a scope folder', async (script, index, first, second) => {
  const { run, write, warm } = await learn(
    {
      [script]: first,
      'node_modules/outer/package.json': `{ "main": "${index}" }`,
      [`node_modules/outer/${index}`]: second,
      'node_modules/outer/node_modules/@scope/other/index.js': '',
      'node_modules/@scope/inner/package.json': '{ "main": "index.js" }',
      'node_modules/@scope/inner/index.js': "console.log('far')",
    },
    script,
  );
  expect((await warm()).stdout).toBe('far\n');
  write('node_modules/outer/node_modules/@scope/inner/index.js', "console.log('near')");
  expect((await run([script])).stdout).toBe('near\n');
});

test('an entry that a run adds to require.extensions wins where it would', async () => {
  const { plain, warm } = await learn({
    'a.js': "if (process.argv[2]) require.extensions['.x'] = require.extensions['.js']; require('outer');",
    'node_modules/outer/index.js': "require('./part')",
    'node_modules/outer/part.x': "console.log('file')",
    'node_modules/outer/part/index.js': "console.log('folder')",
  });
  expect(await warm('x')).toEqual({ ...(await plain('x')), stdout: 'file\n' });
  expect((await warm()).stdout).toBe('folder\n');
});

test.each([
  ['DEP0128', 'index.js', "require('inner')", { main: 'absent.js' }],
  ['DEP0151', 'index.mjs', "import 'inner'", { type: 'module' }],
  ['DEP0166', 'index.js', "require('inner')", { exports: './/index.js' }],
  ['DEP0155', 'index.mjs', "import 'inner/a/'", { exports: { './*/': './index.js', './*': './index.js' } }],
])("the resolver's warning %s is given in each run", async (code, index, load, manifest) => {
  const { plain, warm } = await learn(
    {
      'a.mjs': "import 'outer'",
      'node_modules/outer/package.json': `{ "main": "${index}" }`,
      [`node_modules/outer/${index}`]: load,
      'node_modules/inner/package.json': JSON.stringify(manifest),
      'node_modules/inner/index.js': '',
    },
    'a.mjs',
  );
  const expected = await plain();
  expect(expected.stderr).toContain(code);
  expect([await warm(), await warm()]).toEqual([expected, expected]);
});

const COVERAGE = {
  'library.js': 'module.exports = (flag) => { if (flag) { return 1; } return 2; };',
  'cover.js': `const session = new (require('node:inspector').Session)();
    session.connect();
    session.post('Profiler.enable');
    session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
    process.on('exit', () => session.post('Profiler.takePreciseCoverage', (_, { result }) =>
      console.log(JSON.stringify(result.find(({ url }) => url.endsWith('/library.js')).functions))));`,
  'a.js': "if (process.argv[2]) require('./cover.js'); require('./library.js')(false);",
};

test('precise coverage counts the branches, in the first run that starts it and in later ones', async () => {
  const { plain, warm } = await learn(COVERAGE);
  const expected = await plain('cover');
  expect(expected.stdout).toContain('"count":0');
  const first = await warm('cover');
  expect(first.stdout).toBe(expected.stdout);
  expect(first.stderr).toContain('before coverage began had been compiled ahead');
  await until(async () => (await warm('cover')).stderr === '');
  expect(await warm('cover')).toEqual(expected);
});
