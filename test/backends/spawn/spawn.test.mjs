// When the spawn backend is chosen, and what it has beyond the conformance suite.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync, cpSync, mkdirSync, openSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { compileC } from '../../helpers/addon.mjs';
import {
  childrenOf,
  isRunning,
  OTHER_LIBUV,
  packagePath,
  root,
  run,
  scratch,
  start,
  until,
} from '../../helpers/processes.mjs';
import { launch } from '../../helpers/wire.mjs';

const FILES = {
  'job.js': 'exports.pid = () => process.pid;',
  'spin.js': "console.error('spinning'); for (;;);",
  'cat.js': 'process.stdin.pipe(process.stdout);',
  'noisy.js': "console.log('from the preload');",
  'state.js': `console.log(JSON.stringify([require.main === module, process.argv.slice(2), process.cwd(),
    { ...process.env }, new Date(0).getHours(), process.title]));`,
};

/** A program with a copy of the package of its own, which `packages` are installed for. */
function embed(body, { packages = [], nodeArgs = [], change = () => {}, env } = {}) {
  const main = `const { startZygote } = require('./dist'); (async () => { ${body} })().catch(({ message }) => console.error(message));`;
  const cwd = scratch({ ...FILES, 'main.js': main });
  cpSync(join(root, 'dist'), join(cwd, 'dist'), { recursive: true, filter: (path) => !path.endsWith('types') });
  mkdirSync(join(cwd, 'node_modules'));
  for (const name of ['fastest-levenshtein', ...packages])
    symlinkSync(join(root, 'node_modules', name), join(cwd, 'node_modules', name));
  change(cwd);
  return launch(process.execPath, [...nodeArgs, 'main.js'], { cwd, env });
}

async function logOf(program) {
  expect(await program.exited).toEqual({ code: 0, signal: null });
  return program.log.trimEnd().split('\n');
}

describe('the choice', () => {
  const body = `const zygote = await startZygote({ preload: ['./job.js'], pool: 1 });
    console.error(zygote.backend, (await zygote.call('./job.js', 'pid')) !== process.pid);
    await startZygote({ backend: 'fork' });`;

  test('without koffi', async () => {
    const why = `the fork backend needs the package koffi: Cannot find module '@koromix/koffi-linux-${process.arch}'`;
    expect(await logOf(embed(body))).toEqual([`zygote: using the spawn backend, because ${why}`, 'spawn true', why]);
  });

  test('with a Node that lacks a symbol', async () => {
    const change = (cwd) => {
      const file = join(cwd, 'dist/runtime-main.js');
      writeFileSync(file, readFileSync(file, 'utf8').replaceAll('BlockingDrain', 'BlockingDrone'));
    };
    const why = /cannot fork Node v[\d.]+: its self-test exited with code 1: .*BlockingDrone/;
    expect(await logOf(embed(body, { packages: ['@koromix'], change }))).toEqual([
      expect.stringMatching(new RegExp(`^zygote: using the spawn backend, because ${why.source}`)),
      'spawn true',
      expect.stringMatching(why),
    ]);
  });

  test("with musl's loader in the process", async (context) => {
    const loader = join(scratch(), 'ld-musl-x86_64.so.1');
    cpSync(compileC(context, 'int nothing;'), loader);
    const [line, used] = await logOf(
      embed(body, { packages: ['@koromix'], env: { ...process.env, LD_PRELOAD: loader } }),
    );
    expect([line, used]).toEqual([expect.stringContaining('this Node is built for musl'), 'spawn true']);
  });

  test('on another platform', async () => {
    const pretend = "Object.defineProperty(process, 'platform', { value: 'darwin' });";
    const [line, used] = await logOf(embed(pretend + body, { packages: ['@koromix'] }));
    expect([line, used]).toEqual([expect.stringContaining('this is darwin'), 'spawn true']);
  });
});

test('a job has its own arguments, cwd, env, time zone and name', async () => {
  const cwd = scratch(FILES);
  const zygote = await start({ backend: 'spawn', pool: 1, preload: [join(cwd, 'job.js')] });
  const env = { TZ: 'Asia/Tokyo', ODD: 'a=b\nc' };
  const { stdout } = await run(zygote, './state.js', ['a'], { cwd, env, niceName: 'nice' });
  expect(JSON.parse(stdout)).toEqual([true, ['a'], cwd, env, 9, 'nice']);
  await expect(zygote.fork('./state.js', { cwd: '/no/such/folder' })).rejects.toThrow('/no/such/folder');
});

test('stdio can be pipes or files', async () => {
  const input = randomBytes(5 << 20);
  const cwd = scratch({ ...FILES, input });
  const zygote = await start({ backend: 'spawn', pool: 1 });
  const child = await zygote.fork('./cat.js', { cwd, stdio: 'pipe' });
  child.stdin.end(input);
  expect((await buffer(child.stdout)).equals(input)).toBe(true);
  const fds = [openSync(join(cwd, 'input')), openSync(join(cwd, 'output'), 'w')];
  await (await zygote.fork('./cat.js', { cwd, stdio: fds })).exited;
  fds.forEach(closeSync);
  expect(readFileSync(join(cwd, 'output')).equals(input)).toBe(true);
});

test("the preload's output is heard once, and a program that forgets to close ends", async () => {
  const program = embed(`process.stdout.write = process.stderr.write.bind(process.stderr);
    const zygote = await startZygote({ backend: 'spawn', preload: ['./noisy.js'], pool: 2 });
    for (let count = 0; count < 3; count++) await zygote.call('./job.js', 'pid');`);
  expect(await logOf(program)).toEqual(['from the preload']);
});

test('SIGKILL of the program ends the pool, and a job in a loop', async () => {
  const program = embed("await (await startZygote({ backend: 'spawn', pool: 2 })).fork('./spin.js');");
  await program.logged('spinning');
  const family = childrenOf(program.child.pid);
  expect(family.length).toBeGreaterThanOrEqual(3);
  program.child.kill('SIGKILL');
  await until(() => !family.some(isRunning));
});

test('a job does not suffer from the death of an idle child', async () => {
  const cwd = scratch(FILES);
  const before = childrenOf(process.pid);
  const zygote = await start({ backend: 'spawn', pool: 2 });
  const isNode = (pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('spawn-main');
  const idle = childrenOf(process.pid).filter((pid) => !before.includes(pid) && isNode(pid));
  expect(idle).toHaveLength(2);
  for (const pid of idle) process.kill(pid, 'SIGKILL');
  expect(idle).not.toContain(await zygote.call('./job.js', 'pid', [], { cwd }));
  await until(() => zygote.stats().idle === 2);
});

test("the self-test's verdict holds until a shared library of Node changes", () => {
  const TMPDIR = scratch();
  const program = `${OTHER_LIBUV} require(${JSON.stringify(packagePath)}).startZygote().then((zygote) => zygote.close());`;
  const [first, same, upgraded] = ['1.0.0', '1.0.0', '1.0.1'].map((UV) => {
    execFileSync(process.execPath, ['-e', program], { env: { TMPDIR, UV } });
    return readdirSync(join(TMPDIR, `zygote-${process.getuid()}`)).filter((name) => name.startsWith('self-test-'));
  });
  expect(same).toEqual(first);
  expect(upgraded).toHaveLength(first.length + 1);
});
