// Real commands on this project's own sources.
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, until } from '../helpers/processes.mjs';
import { project } from '../helpers/project.mjs';

const SLOW = { timeout: 240_000 };
const source = (path) => readFileSync(join(root, path), 'utf8');

/** Returns a function that compares one command line, and resolves to what plain Node did. */
function tool(bin, files, tidy = (text) => text) {
  const place = project(files);
  symlinkSync(join(root, 'test/tools/node_modules'), join(place.cwd, 'node_modules'));
  const compare = (args, { product, ...options } = {}) =>
    place.compareWith(async (node) => {
      const command = node.length > 1 ? bin : join(place.cwd, 'node_modules/.bin', bin);
      const { stdout, ...rest } = await place.execute([...node, command, ...args], options);
      const written = product && readFileSync(join(place.cwd, product), 'utf8');
      if (product) rmSync(join(place.cwd, product));
      if (node.length > 1) await until(async () => (await place.settled())[0].compiledFiles > 1);
      return { ...rest, stdout: tidy(stdout), written };
    });
  return compare;
}

test('ESLint', SLOW, async () => {
  const compare = tool('eslint', {
    'eslint.config.mjs': "import js from '@eslint/js'; export default [js.configs.recommended];",
    'good.mjs': source('test/helpers/random.mjs'),
    'bad.mjs': source('scripts/each-node.mjs'),
  });
  expect(await compare(['good.mjs'])).toMatchObject({ stdout: '', code: 0 });
  expect(await compare(['bad.mjs', '--color'])).toMatchObject({ stdout: expect.stringContaining('\x1b['), code: 1 });
  expect((await compare(['--stdin', '-f', 'json'], { input: 'let (' })).stdout).toContain('Parsing error');
  expect((await compare(['absent.js'])).code).toBe(2);
});

test('Prettier', SLOW, async () => {
  const compare = tool('prettier', {
    'a.ts': source('src/protocol/request.ts'),
    'b.md': source('docs/api.md'),
    'c.js': 'let (',
  });
  expect((await compare(['a.ts'])).stdout).toContain('from "./numbers"');
  expect((await compare(['--check', '.'], { env: { FORCE_COLOR: '1' } })).code).toBe(2);
});

test('tsc', SLOW, async () => {
  const compare = tool('tsc', { 'a.ts': source('src/protocol/numbers.ts'), 'b.ts': "export const a: number = 'one';" });
  const flags = ['--target', 'es2022', '--lib', 'es2022', '--types', ' ', '--typeRoots', 'none', '--skipLibCheck'];
  expect((await compare([...flags, 'a.ts'], { product: 'a.js' })).written).toContain(
    'export function parseInt32(text)',
  );
  expect(await compare([...flags, '--noEmit', '--pretty', 'b.ts'])).toMatchObject({
    stdout: expect.stringContaining('TS2322'),
    code: 2,
  });
});

test('Mocha', SLOW, async () => {
  const compare = tool(
    'mocha',
    {
      'random.mjs': source('test/helpers/random.mjs'),
      'good.mjs': `import assert from 'node:assert'; import { seededRandom } from './random.mjs';
        it('repeats', () => assert.equal(seededRandom(1)(), seededRandom(1)()));`,
      'bad.cjs': "it('differs', () => require('assert').deepStrictEqual({ a: 1 }, { a: 2 })); it('is to come');",
    },
    (text) => text.replace(/ \(\d+m?s\)/g, ''),
  );
  expect(await compare(['good.mjs'])).toMatchObject({ stdout: expect.stringContaining('1 passing'), code: 0 });
  expect(await compare(['--full-trace', 'bad.cjs'])).toMatchObject({
    stdout: expect.stringContaining('1 failing'),
    code: 1,
  });
});

test('webpack', SLOW, async () => {
  const compare = tool(
    'webpack',
    {
      'random.mjs': source('test/helpers/random.mjs'),
      'good.mjs': "import { seededRandom } from './random.mjs'; console.log(seededRandom(1)());",
      'bad.mjs': "import './absent.mjs';",
    },
    (text) => text.replace(/ in \d+ ms/g, ''),
  );
  expect((await compare(['--mode', 'production', './good.mjs'], { product: 'dist/main.js' })).written).toContain(
    'Math.imul',
  );
  expect(await compare(['--mode', 'production', './bad.mjs'])).toMatchObject({
    stdout: expect.stringContaining("Can't resolve"),
    code: 1,
  });
});
