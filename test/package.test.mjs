import { execFile } from 'node:child_process';
import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { root, scratch } from './helpers/processes.mjs';

const SLOW = { timeout: 600_000 };
const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];
const SOURCES =
  'assembly bench docs examples scripts src .gitignore asconfig.json package.json package-lock.json tsconfig.json';

// Without npm's variables, which would tie the commands to this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_(registry|cache|userconfig))|INIT_CWD|NODE_PATH)/.test(name),
  ),
);
const sh = async (cwd, command, ...args) => (await promisify(execFile)(command, args, { cwd, env })).stdout;

const tool = (name) => join(root, 'test/tools/node_modules/.bin', name);

function copyOfSources() {
  const copy = scratch();
  for (const name of [...SOURCES.split(' '), 'tsconfig.types.json']) {
    cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  return copy;
}

const consumer = () =>
  scratch({
    'package.json': '{ "private": true }',
    'job.cjs': "exports.add = (a, b) => [a + b, process.pid, require('zygote/runtime').forkRequest().pooled];",
    'main.mjs': `import { startZygote } from 'zygote';
      const zygote = await startZygote();
      const [sum, pid, pooled] = await zygote.call('./job.cjs', 'add', [2, 3]);
      console.log(zygote.backend, sum, pid !== process.pid, pooled);
      await zygote.close();`,
    'main.cjs':
      "require('zygote').startZygote().then((z) => z.call('./job.cjs', 'add', [4, 3])).then(([sum]) => console.log(sum));",
    'typed.mts': `import { type Child, connect, startZygote } from 'zygote';
      import { afterFork } from 'zygote/runtime';
      const child: Child = await (await startZygote({ pool: { max: 2 } })).fork('./job.cjs', [], { stdio: 'pipe' });
      export const code: number | null = (await child.exited).code;
      afterFork(() => {});
      // @ts-expect-error
      await connect(5);`,
    'sum.mts':
      'export const add = (a: number, b: number) => a + b; export const later = async () => "text"; export const LIMIT = 1;',
    'strict.mts': `import whole, { connect, profile, type Remote } from 'zygote';
      import { startZygote as inPage } from 'zygote/browser';
      import { zygoteProcessor } from 'zygote/bullmq';
      import { Worker } from 'bullmq';
      const zygote = await whole.startZygote({ preload: undefined, maxQueue: undefined, pool: { min: undefined } });
      await connect('socket', { uid: undefined });
      await profile({ root: undefined, onProgress: undefined });
      await zygote.fork('a.js', { cwd: undefined, killSignal: undefined, signal: undefined });
      await (await inPage({ warmup: undefined })).call('a.js', 'f', [], { transfer: undefined, onMessage: undefined });
      const job: Remote<typeof import('./sum.mjs')> = zygote.proxy<typeof import('./sum.mjs')>(new URL('sum.mjs', import.meta.url));
      export const results: [Promise<number>, Promise<string>] = [job.add(1, 2), job.later()];
      // @ts-expect-error
      job.add(1, '2');
      // @ts-expect-error
      job.ad(1, 2);
      // @ts-expect-error
      job.LIMIT;
      // @ts-expect-error
      export const text: string = await job.add(1, 2);
      new Worker<{ text: string }, number>('queue', zygoteProcessor(zygote, './processor.js', { timeout: undefined }), { connection: {} });`,
    'defaults.mjs': `for (const name of ['', '/runtime', '/system', '/vitest', '/bullmq', '/browser']) {
        const { default: whole, ...named } = await import('zygote' + name);
        console.log(Object.keys(named).length > 0 && Object.entries(named).every(([key, value]) => whole[key] === value));
      }`,
    'default.cts': "import zygote from 'zygote'; console.log(typeof zygote.startZygote);",
    'typed.cts': `import zygote = require('zygote');
      export const sum: Promise<number> = zygote.startZygote().then((z) => z.call<number>('./job.cjs', 'add'));`,
  });

async function expectWorkingInstall(project) {
  expect(await sh(project, process.execPath, 'main.mjs')).toBe('fork 5 true true\n');
  expect(await sh(project, process.execPath, 'main.cjs')).toBe('7\n');
  const report = JSON.parse(await sh(project, 'node_modules/.bin/zygote', 'bench', '--json', '--count', '3'));
  expect(report).toMatchObject({ count: 3, failures: 0 });
  expect(existsSync(join(project, 'node_modules/esbuild'))).toBe(false);
}

async function expectBundlesToSayWhatIsWrong(project) {
  for (const [name, format] of [
    ['main.mjs', 'esm'],
    ['main.cjs', 'cjs'],
  ]) {
    const run = async (external) => {
      const outfile = join(project, 'out', name);
      await build({
        entryPoints: [join(project, name)],
        bundle: true,
        platform: 'node',
        format,
        outfile,
        external,
        logLevel: 'silent',
      });
      return sh(project, process.execPath, outfile).catch(({ stderr }) => stderr);
    };
    expect(await run([])).toContain('keep zygote external');
    expect(await run(['zygote'])).toMatch(/^(fork 5 true true|7)\n$/);
  }
}

test('the package works when installed from npm pack, with types for both module systems', SLOW, async () => {
  const copy = copyOfSources();
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  const tarball = (await sh(copy, 'npm', 'pack', '--silent')).trim().split('\n').at(-1);
  const project = consumer();
  await sh(project, 'npm', ...INSTALL, join(copy, tarball));
  await expectWorkingInstall(project);
  expect(readFileSync(join(project, 'package-lock.json'), 'utf8')).not.toContain('hasInstallScript');
  expect(await sh(project, process.execPath, 'defaults.mjs')).toBe('true\n'.repeat(6));
  await sh(copy, tool('publint'), 'run', tarball, '--strict');
  await sh(copy, tool('attw'), tarball);
  await expectBundlesToSayWhatIsWrong(project);

  const ofPnpm = consumer();
  await sh(ofPnpm, tool('pnpm'), 'add', '--config.strict-dep-builds=true', join(copy, tarball));
  await expectWorkingInstall(ofPnpm);

  const options = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
  const typeRoots = ['--typeRoots', join(root, 'node_modules/@types')];
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  const check = (...args) =>
    sh(project, process.execPath, tsc, ...options, ...typeRoots, ...args).catch((error) => error.stdout);
  expect(await check('typed.mts', 'typed.cts', 'default.cts')).toBe('');
  expect(await sh(project, process.execPath, 'default.cjs')).toBe('function\n');
  symlinkSync(join(root, 'test/tools/node_modules/bullmq'), join(project, 'node_modules/bullmq'));
  expect(await check('strict.mts', '--noEmit', '--exactOptionalPropertyTypes', '--skipLibCheck')).toBe('');
});

test('the package works when installed from a git URL', SLOW, async () => {
  const copy = copyOfSources();
  await sh(copy, 'git', 'init', '--quiet');
  await sh(copy, 'git', 'add', '.');
  await sh(
    copy,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    'commit',
    '--quiet',
    '-m',
    'test',
  );
  const project = consumer();
  await sh(project, 'npm', ...INSTALL, `git+file://${copy}`);
  await expectWorkingInstall(project);
});

test('the example compiles a file in a forked and in a cold process', async () => {
  const file = join(scratch({ 'one.ts': 'export const one: number = 1;' }), 'one.ts');
  const output = await sh(root, process.execPath, 'examples/compile/main.mjs', file);
  const [, forked, cold] = /one\.ts +(\d+) +[\d.]+ ms +(\d+) +[\d.]+ ms/.exec(output);
  expect(forked).not.toBe(cold);
  expect(output).toContain('Both ways gave the same JavaScript');
});

test('the example is right where it cannot fork', async () => {
  const folder = scratch({
    'one.ts': '',
    'mac.cjs': "Object.defineProperty(process, 'platform', { value: 'darwin' });",
  });
  const output = await sh(
    root,
    process.execPath,
    '-r',
    join(folder, 'mac.cjs'),
    'examples/compile/main.mjs',
    join(folder, 'one.ts'),
  );
  expect(output).toMatch(/^Nodes that were started ahead of time have preloaded.*warm pid.*Without fork/s);
});
