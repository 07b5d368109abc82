import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { packagePath, root, runtimePath, scratch } from '../helpers/processes.mjs';

const RUNTIME = `require(${JSON.stringify(runtimePath)})`;
const MAIN = `require(${JSON.stringify(packagePath)}).startZygote(JSON.parse(process.argv[2])).then(async (zygote) => {
  await zygote.preload();
  const results = [];
  for (let child = 0; child < 3; child++) results.push(await zygote.call(process.argv[3], 'default'));
  console.log(JSON.stringify(results));
  await zygote.close();
});`;

/** Three children's results, and the zygote's log. */
async function inChildren(files, job, options = { warmup: job }) {
  const cwd = scratch({ ...files, 'main.js': MAIN });
  if (!Object.keys(files).some((name) => name.startsWith('node_modules/'))) {
    symlinkSync(join(root, 'test/tools/node_modules'), join(cwd, 'node_modules'));
  }
  const args = ['main.js', JSON.stringify({ backend: 'fork', pool: 1, ...options }), job];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd });
  return { results: JSON.parse(stdout), log: stderr };
}

// Each gives only the parts that do not come from the clock.
const NANOID = `const custom = lib.customAlphabet('abcdefg', 30); return () => [lib.nanoid(), lib.nanoid(), custom(), custom()];`;
const BSON = `return () => [new lib.ObjectId().toHexString()].flatMap((id) => [id.slice(8, 18), id.slice(18)]);`;
const UUID = `return () => [lib.v4({}), lib.v4(), lib.v1().slice(24), ...(lib.v7 ? [lib.v7().slice(15, 23)] : [])];`;
const PACKAGES = [
  ...[3, 5, 6].map((major) => [`nanoid-${major}`, NANOID]),
  ...[4, 5, 6, 7].map((major) => [`bson-${major}`, BSON]),
  ...[8, 10, 11].map((major) => [`uuid-${major}`, UUID]),
];

test.each(PACKAGES)('%s gives each child ids of its own, by require and by import', async (name, body) => {
  const job = `import { createRequire } from 'node:module';
    import * as imported from '${name}';
    const libraries = /nanoid-[56]/.test('${name}') ? [imported] : [imported, createRequire(import.meta.url)('${name}')];
    const makers = libraries.map((lib) => { ${body} });
    export default () => makers.map((make) => make());`;
  const { results, log } = await inChildren({ 'job.mjs': job }, './job.mjs');
  for (const library of results[0].keys()) {
    const parts = results.flatMap((result) => result[library]);
    expect(parts).toEqual([...new Set(parts)]);
  }
  expect(log).toBe('');
});

test.each([
  ['a lazy preload', 'module.exports();', { lazyPreload: true }],
  ['a beforeFork hook', `let once; ${RUNTIME}.beforeFork(() => { once ??= module.exports(); });`, {}],
])('ids differ after %s has made one', async (_, use, options) => {
  const job = `module.exports = () => require('nanoid-3').nanoid(); require('nanoid-3'); ${use}`;
  const { results, log } = await inChildren({ 'job.js': job }, './job.js', { preload: ['./job.js'], ...options });
  expect([new Set(results).size, log]).toEqual([3, '']);
});

test('keys that a preload makes on purpose stay the same, and may be declared', async () => {
  const job = `const keys = [require('crypto').randomBytes(5), require('nanoid-3').random(32), new (require('bson-6').UUID)().buffer];
    ${RUNTIME}.shareRandomBytes(__filename);
    module.exports = () => Buffer.concat(keys).toString('hex');`;
  const { results, log } = await inChildren({ 'job.js': job }, './job.js');
  expect([new Set(results).size, log]).toEqual([1, '']);
});

const DRAWS = {
  bytes: 'crypto.randomBytes(4)',
  promised: "require('util').promisify(crypto.randomBytes)(4)",
  fill: 'crypto.randomFill(Buffer.alloc(4), () => {})',
  '@scope/sync': 'crypto.randomFillSync(Buffer.alloc(4))',
  web: 'globalThis.crypto.getRandomValues(new Uint8Array(4))',
  id: 'crypto.randomUUID()',
  int: 'crypto.randomInt(9)',
  nanoid: 'crypto.randomBytes(4)',
};

function drawingProject(more = '') {
  const files = Object.entries({ ...DRAWS, quiet: "crypto.createHash('md5')" }).map(([name, draw]) => [
    `node_modules/${name}/index.js`,
    `const crypto = require('crypto'); ${draw};`,
  ]);
  const loads = [...Object.keys(DRAWS), 'quiet'].map((name) => `require('${name}');`).join('');
  const job = `${loads} require('crypto').randomBytes(4); ${more}; module.exports = () => 1;`;
  return {
    ...Object.fromEntries(files),
    'node_modules/nanoid/package.json': '{"name":"nanoid","version":"99.0.0"}',
    'job.js': job,
  };
}

test('one warning names all others that have drawn, and the line that it offers ends it', async () => {
  const { log } = await inChildren(drawingProject(), './job.js', { preload: ['./job.js'] });
  const line = `shareRandomBytes(${[...Object.keys(DRAWS), './job.js'].map((name) => `"${name}"`).join(', ')})`;
  expect(log.trim().split('\n')).toEqual([expect.stringContaining(line)]);
  expect(log).toContain('"nanoid", "./job.js" during "./job.js" (preload[0])');
  expect((await inChildren(drawingProject(`${RUNTIME}.${line}`), './job.js')).log).toBe('');
});

test('a beforeFork hook that draws is named once, and an afterFork hook never', async () => {
  const files = {
    'before.js': `${RUNTIME}.beforeFork(() => require('crypto').randomBytes(4));`,
    'job.js': `let id; ${RUNTIME}.afterFork(() => { id = crypto.randomUUID(); }); module.exports = () => id;`,
  };
  const { results, log } = await inChildren(files, './job.js', { preload: ['./before.js', './job.js'] });
  expect(log.trim().split('\n')).toEqual([expect.stringContaining('by "./before.js" during a beforeFork hook. ')]);
  expect(new Set(results).size).toBe(3);
});

test("the watch shows neither in Node's functions nor in their stack traces", async () => {
  const job = `const crypto = require('crypto'), { randomBytes, randomFillSync, randomInt } = crypto;
    const framesOf = (draw) => { try { draw(-1); } catch ({ stack }) { return stack.split(__filename)[0]; } };
    module.exports = () => [randomBytes, randomFillSync, randomInt].map((draw) => [draw === crypto[draw.name], String(draw), framesOf(draw)]);`;
  const run = (backend) => inChildren({ 'job.js': job }, './job.js', { backend, preload: ['./job.js'] });
  const [forked, spawned] = [await run('fork'), await run('spawn')].map(({ results }) =>
    JSON.stringify(results).replace(/zygote-test-\w+/g, ''),
  );
  expect(forked).toBe(spawned);
});

test('the usual preloads give no warning', async () => {
  const preload = ['typescript', 'eslint', 'webpack', 'prettier', 'axios', 'ioredis', 'bson-7', 'nanoid-6', 'uuid-11'];
  const { log } = await inChildren({ 'job.js': 'module.exports = () => 1;' }, './job.js', { preload });
  expect(log).not.toContain('Random');
});
