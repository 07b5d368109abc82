// Jobs in TypeScript, by tsx and by Node's own type stripping. Each program starts with an empty cache of tsx's.
import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { packagePath, root, scratch } from '../helpers/processes.mjs';

const TOOLS = join(root, 'test/tools/node_modules');
const files = (type, options) => ({
  'package.json': JSON.stringify({ type }),
  'library.ts': 'export enum Colour { Red = 4 }\nexport const loadedIn: number = process.pid;',
  'job.ts': `import { Colour, loadedIn } from './library.js';
    export const add = (n: number) => [n + Colour.Red, loadedIn === process.pid, process.execArgv.join().includes('record')];
    export const later = async () => (await import('./later.mjs')).value;`,
  'later.mts': 'export const value: string = await Promise.resolve("later");',
  'await.mjs': 'export const answer = await Promise.resolve(() => "awaited");',
  'script.ts': "import { Colour } from './library.js';\nprocess.exitCode = Colour.Red as number;",
  'main.cjs': `require(${JSON.stringify(packagePath)}).startZygote({ preload: ['./job.ts'], pool: 1, ...${JSON.stringify(options)} }).then(async (zygote) => {
      const job = zygote.proxy('./job.js');
      const results = await Promise.all([job.add(1), job.later(), zygote.call('./await.mjs', 'answer'), zygote.fork('./script.ts').then(({ exited }) => exited)]);
      console.log(JSON.stringify([zygote.backend, ...results]));
    });`,
});

async function runIn(contents, args, variables = {}) {
  const cwd = scratch(contents);
  symlinkSync(TOOLS, join(cwd, 'node_modules'));
  const env = { ...process.env, TMPDIR: scratch(), ...variables };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd, env });
  return [JSON.parse(stdout), stderr];
}

test.for([
  ['under tsx', 'module', {}, [join(TOOLS, 'tsx/dist/cli.mjs')]],
  ['under --import tsx', 'commonjs', {}, ['--import', 'tsx']],
  ['with execArgv', 'module', { execArgv: ['--import', 'tsx'] }, []],
  ['under tsx, on spawn', 'module', { backend: 'spawn' }, ['--import=tsx']],
])('%s, in a project of type %s', async ([, type, options, args]) => {
  const backend = options.backend ?? 'fork';
  expect(await runIn(files(type, options), [...args, 'main.cjs'])).toEqual([
    [backend, [5, backend === 'spawn', false], 'later', 'awaited', { code: 4, signal: null }],
    '',
  ]);
});

test("only a loader is passed on, and is found from the program's folder", async () => {
  const elsewhere = scratch({ 'job.ts': 'export const flags = (): string[] => process.execArgv;' });
  const main = `require(${JSON.stringify(packagePath)}).startZygote({ cwd: process.argv[2], pool: false })
    .then((zygote) => zygote.call(process.argv[2] + '/job.ts', 'flags')).then((flags) => console.log(JSON.stringify(flags)));`;
  const args = ['--expose-gc', '-r', './own.cjs', '--import', 'tsx', 'main.cjs', elsewhere];
  expect(await runIn({ 'main.cjs': main, 'own.cjs': '' }, args)).toEqual([
    ['--import', expect.stringMatching(/^file:.*tsx/)],
    '',
  ]);
});

test("Node's own type stripping, and its flags", async (context) => {
  if (!process.allowedNodeEnvironmentFlags.has('--experimental-strip-types')) context.skip('this Node strips no types');
  const main = `require(${JSON.stringify(packagePath)}).startZygote({ preload: ['./job.mts'] })
    .then(async (zygote) => console.log(JSON.stringify([zygote.backend, await zygote.call('./job.mts', 'twice', [2])])));`;
  const contents = { 'main.cjs': main, 'job.mts': 'export const twice = (n: number): number => 2 * n;' };
  expect((await runIn(contents, ['--experimental-strip-types', 'main.cjs']))[0]).toEqual(['fork', 4]);
});
