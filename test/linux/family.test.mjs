import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ALL, DETACHED, FAMILY_FILES, watchFamily } from '../helpers/family.mjs';
import { api, childrenOf, isRunning, packagePath, run, scratch, start, until } from '../helpers/processes.mjs';
import { NODE, project } from '../helpers/project.mjs';
import { openShell } from '../helpers/terminal.mjs';
import { dial, launch, serve } from '../helpers/wire.mjs';

const programOf = (backend, body) => `const { startZygote } = require(${JSON.stringify(packagePath)});
  (async () => { const zygote = await startZygote({ backend: '${backend}', pool: 1 }); ${body} })();`;

function place(files = {}) {
  const cwd = scratch({ ...FAMILY_FILES, ...files });
  return { cwd, family: watchFamily(cwd) };
}

function embed(backend, body, env = process.env) {
  const { cwd, family } = place({ 'main.js': programOf(backend, body) });
  return { family, program: launch(process.execPath, ['main.js'], { cwd, env, detached: true }) };
}

describe.each(['fork', 'spawn'])('on %s', (backend) => {
  const begin = (pool = 1) => start({ backend, pool });

  test.each([1, false])('an abort ends what a call has started and not detached, with pool %s', async (pool) => {
    const [zygote, { cwd, family }, sibling] = [await begin(pool), place(), place()];
    const stranger = spawn('sleep', ['100']);
    onTestFinished(() => stranger.kill());
    await zygote.fork('./job.js', ['stay'], { cwd: sibling.cwd });
    const controller = new AbortController();
    const call = zygote.call('./job.js', 'stay', [], { cwd, signal: controller.signal });
    await Promise.all([family.is(ALL), sibling.family.is(ALL)]);
    controller.abort();
    await expect(call).rejects.toMatchObject({ name: 'AbortError' });
    await family.is(DETACHED);
    expect([sibling.family.names(), isRunning(stranger.pid)]).toEqual([ALL, true]);
    await zygote.close();
    expect(sibling.family.names()).toEqual(DETACHED);
  });

  test("a fork's timeout lets the job handle its signal, and then ends the rest", async () => {
    const script = `require('./job.js').leave(); setInterval(() => {}, 1e6);
      process.on('SIGTERM', () => process.send('asked')).on('message', () => process.exit(3));`;
    const { cwd, family } = place({ 'polite.js': script });
    const child = await (await begin()).fork('./polite.js', { cwd, timeout: 3000 });
    await once(child, 'message');
    await family.is(ALL);
    child.send('go');
    expect(await child.exited).toEqual({ code: 3, signal: null });
    expect(family.names()).toEqual(DETACHED);
  });

  test('a job that keeps spawning leaves nothing', async () => {
    const [zygote, { cwd, family }] = [await begin(), place()];
    await zygote.fork('./job.js', ['breed'], { cwd });
    await until(() => family.names().length > 20);
    await zygote.close();
    expect(family.names()).toEqual([]);
  });

  test('a job within a job goes with the outer one', async () => {
    const { cwd, family } = place({ 'inner.js': programOf(backend, "await zygote.call('./job.js', 'stay');") });
    const zygote = await begin();
    await zygote.fork('./inner.js', { cwd });
    await family.is(ALL);
    await zygote.close();
    expect(family.names()).toEqual(DETACHED);
  });

  test('kill() reaches the child alone, and a job that ends by itself leaves its processes', async () => {
    const [zygote, killed, ended] = [await begin(), place(), place()];
    const child = await zygote.fork('./job.js', ['stay'], { cwd: killed.cwd, stdio: 'ignore' });
    await killed.family.is(ALL);
    child.kill('SIGKILL');
    await child.exited;
    await run(zygote, './job.js', ['leave'], { cwd: ended.cwd });
    await ended.family.is(ALL);
    await zygote.close();
    expect([killed.family.names(), ended.family.names()]).toEqual([ALL, ALL]);
  });

  test.each(['await zygote.close()', 'process.exit()'])(
    'a call that has returned keeps its processes after %s',
    async (end) => {
      const { family, program } = embed(backend, `await zygote.call('./job.js', 'leave'); ${end};`);
      await program.exited;
      await family.is(ALL);
    },
  );

  test.each(['SIGKILL', 'SIGUSR2'])("the program's end by %s ends them", async (signal) => {
    const body = "process.on('SIGUSR2', () => process.exit()); await zygote.call('./job.js', 'stay');";
    const { family, program } = embed(backend, body);
    await family.is(ALL);
    program.child.kill(signal);
    await family.is(DETACHED);
  });

  test("the program's death ends a job that keeps spawning", async () => {
    const { family, program } = embed(backend, "await zygote.call('./job.js', 'breed');");
    await until(() => family.names().length > 20);
    program.child.kill('SIGKILL');
    await family.is([]);
  });

  test('a job sees no variable, zombie or reported limit that plain Node does not', async () => {
    const script = `require('child_process').execSync('true &');
      console.log(JSON.stringify([process.env, process.report.getReport().userLimits])); setInterval(() => {}, 1e6);`;
    const options = { cwd: scratch({ 'a.js': script }), env: { 'a.b': 'c' }, stdio: 'pipe' };
    const plain = spawn(process.execPath, ['a.js'], options);
    onTestFinished(() => plain.kill());
    const child = await (await begin()).fork('./a.js', options);
    const look = async ({ pid, stdout }) => [JSON.parse((await once(stdout, 'data'))[0]), childrenOf(pid)];
    expect(await look(child)).toEqual(await look(plain));
  });

  test('a job reads the terminal, and gets its Ctrl-C', async () => {
    const script = `process.on('SIGINT', () => { console.log('interrupted'); process.exit(); });
      require('fs').openSync('/dev/tty'); process.stdin.on('data', (line) => console.log('read ' + line)); console.log('ready');`;
    const body = "process.on('SIGINT', () => {}); await zygote.fork('./a.js', { stdio: 'inherit' });";
    const shell = await openShell(project({ 'a.js': script, 'main.js': programOf(backend, body) }));
    await shell.enter(`${NODE[0]} main.js`);
    await shell.readUntil('ready');
    await shell.enter('one');
    await shell.readUntil('read one');
    shell.type('\x03');
    await shell.readUntil('interrupted');
    await shell.prompt();
  });
});

describe('on spawn without prlimit', () => {
  const CLOSE = "process.on('SIGUSR2', () => zygote.close()); await zygote.fork('./job.js', ['stay']);";

  test.each(['SIGUSR2', 'SIGKILL'])("the job's process group is ended after %s", async (signal) => {
    const { family, program } = embed('spawn', CLOSE, { PATH: '/nowhere' });
    await family.is(ALL);
    program.child.kill(signal);
    await family.is([104, ...DETACHED]);
  });

  test('on a terminal, those are ended whose parent lives', async () => {
    const { cwd, family } = place({ 'main.js': programOf('spawn', `console.log('pid', process.pid + '.'); ${CLOSE}`) });
    const shell = await openShell(project());
    await shell.enter(`cd ${cwd}; NO_COLOR=1 PATH=/nowhere ${NODE[0]} main.js`);
    const pid = Number(/pid (\d+)/.exec(await shell.readUntil('.\r\n'))[1]);
    await family.is(ALL);
    process.kill(pid, 'SIGUSR2');
    await family.is([102, 103, 104, ...DETACHED]);
  });
});

test.each(['SIGINT', 'SIGKILL'])("a zygote's end by %s ends them", async (signal) => {
  const [server, { cwd, family }] = [await serve(), place()];
  const child = await (await api.connect(server.socket)).fork('./job.js', ['stay'], { cwd });
  await family.is(ALL);
  server.child.kill(signal);
  await child.exited.catch(() => {});
  expect(family.names()).toEqual(DETACHED);
});

test('a client that hangs up ends them, and a shutdown ends those of a plain Android request', async () => {
  const server = await serve([], FAMILY_FILES);
  const [plain, { cwd, family }] = [watchFamily(server.folder), place()];
  await (await dial(server.socket)).fork(['--runtime-args', './job.js', 'stay']);
  const client = await dial(server.pool);
  client.send(['--runtime-args', `--extension=${JSON.stringify({ cwd })}`, './job.js', 'stay']);
  await Promise.all([family.is(ALL), plain.is(ALL)]);
  client.socket.destroy();
  await family.is(DETACHED);
  expect(plain.names()).toEqual(ALL);
  server.child.kill('SIGINT');
  await server.exited;
  expect(plain.names()).toEqual(DETACHED);
});
