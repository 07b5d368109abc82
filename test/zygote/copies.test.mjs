import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ALL, DETACHED, FAMILY_FILES, watchFamily } from '../helpers/family.mjs';
import { api, childrenOf, isRunning, run, runtimePath, scratch, start, until } from '../helpers/processes.mjs';
import { dial, frame, idleUsaps, poolOf, reporter, reportOf, serve } from '../helpers/wire.mjs';

const REQUEST = ['--runtime-args', 'a.B'];
const FILES = {
  ...FAMILY_FILES,
  'a/B.js': reporter(runtimePath),
  list: './loaded.js\n',
  'loaded.js': 'globalThis.isLoaded = true;',
  'facts.js': `const fs = require('fs');
    exports.facts = (id) => {
      fs.appendFileSync('runs', id + '\\n');
      const [mark] = fs.readFileSync('/proc/self/limits', 'utf8').match(/\\b4\\d{15}\\b/g);
      return { parent: process.ppid, mark, random: Math.random(), isLoaded: globalThis.isLoaded };
    };`,
  'wait.js': "process.on('message', (code) => process.exit(code));",
};

const withCopies = (setting) => ({ env: { ...process.env, ZYGOTE_COPIES: setting } });
const copiesOf = ({ log }) => [...log.matchAll(/Forked copy (\d+)/g)].map(([, pid]) => Number(pid));
const descendantsOf = (pid) => childrenOf(pid).flatMap((child) => [child, ...descendantsOf(child)]);

async function serveWithCopies(setting, args = [], files = {}) {
  const server = await serve(args, { ...FILES, ...files }, withCopies(setting));
  const client = await api.connect(server.socket);
  onTestFinished(() => client.close());
  const cwd = server.folder;
  return Object.assign(server, {
    facts: (id = 0) => client.call('./facts.js', 'facts', [id], { cwd }),
    fork: (job, words = []) => client.fork(job, words, { cwd, stdio: 'ignore' }),
    /** Resolves to the copy with this number, once its pool is full. */
    async copy(index = 0) {
      const pid = await until(() => copiesOf(server)[index]);
      await poolOf(pid, 4);
      return pid;
    },
  });
}

/** Requests go to whoever is free, so this starts jobs until one is a child of `parent`, and ends the others. */
async function childOf(parent, startJob, end = (child) => child.kill('SIGKILL') && child.exited) {
  for (;;) {
    const child = await startJob();
    if (childrenOf(parent).includes(child.pid)) return child;
    await end(child);
  }
}

test.each([
  ['with', []],
  ['without', ['--pool', '0']],
])('%s a pool, jobs come from every copy, each once and with a mark of its own', async (_, args) => {
  const seeded = { 'loaded.js': "require('crypto').randomBytes = (size) => Buffer.alloc(size);" };
  const server = await serveWithCopies('2-2', [...args, '--preload', 'list'], seeded);
  await until(() => copiesOf(server).length === 2);
  const jobs = [];
  const distinct = (name) => new Set(jobs.map((job) => job[name]));
  while (distinct('parent').size < 3)
    jobs.push(...(await Promise.all(Array.from({ length: 40 }, (_, index) => server.facts(jobs.length + index)))));
  expect(distinct('parent')).toEqual(new Set([server.pid, ...copiesOf(server)]));
  expect([distinct('mark').size, distinct('random').size]).toEqual([jobs.length, jobs.length]);
  const runs = readFileSync(join(server.folder, 'runs'), 'utf8').trim().split('\n').map(Number);
  expect(runs.sort((a, b) => a - b)).toEqual([...jobs.keys()]);
});

test("a copy's child finds what the first zygote's does", async () => {
  const cwd = scratch({
    'timer.js': 'setTimeout(() => { globalThis.firedIn = process.pid; }, 1500).unref();',
    'job.js': `const fs = require('fs');
      const state = { stack: new Error().stack, open: fs.readdirSync('/proc/self/fd').length, title: process.title,
        signals: fs.readFileSync('/proc/self/status', 'utf8').match(/^Sig[BIC].*/gm), timer: globalThis.firedIn,
        resources: process.getActiveResourcesInfo(), id: require('async_hooks').executionAsyncId() };
      fs.promises.stat('/').then(() => console.log(JSON.stringify([process.ppid, state])));`,
  });
  const zygote = await start({ cwd, preload: ['./timer.js'], ...withCopies('1-1') });
  const states = new Map();
  while (states.size < 2) {
    const { stdout, pooled } = await run(zygote, './job.js', [], { cwd });
    if (pooled) states.set(...JSON.parse(stdout));
  }
  const [one, other] = states.values();
  expect(one).toEqual(other);
});

test('a busy zygote makes a copy, which retires when the load has gone', async () => {
  const server = await serveWithCopies('1');
  const talker = await dial(server.socket);
  const [born, schedule] = [performance.now(), `/proc/${server.pid}/schedstat`];
  const busyMs = () =>
    readFileSync(schedule, 'utf8')
      .split(' ', 2)
      .reduce((sum, ns) => sum + ns / 1e6, 0);
  // A light load: however slow the machine, the zygote has slept for most of the time before these jobs.
  await until(() => performance.now() - born > 3 * busyMs());
  for (const _ of [1, 2]) await server.logged(`Process ${(await talker.fork(REQUEST)).pid} exited`);
  expect(copiesOf(server)).toEqual([]);
  while (copiesOf(server).length === 0) {
    talker.socket.write(frame(['--boot-completed']).repeat(2000));
    await Promise.all([talker.read(4 * 2000), server.facts()]);
  }
  const copy = await server.copy();
  await server.logged(`Process ${copy} exited cleanly (0)`);
  expect(copiesOf(server)).toEqual([copy]);
  expect((await server.facts()).parent).toBe(server.pid);
});

test('a copy that is killed takes its jobs and their families along, and is replaced', async () => {
  const server = await serveWithCopies('1-1');
  const copy = await server.copy();
  const family = watchFamily(server.folder);
  const bystander = await childOf(server.pid, () => server.fork('./wait.js'));
  writeFileSync(join(server.folder, 'late.js'), "process.on('message', require('./job.js').stay);");
  const job = await childOf(copy, () => server.fork('./late.js'));
  job.send('go');
  await family.is(ALL);
  process.kill(copy, 'SIGKILL');
  await expect(job.exited).rejects.toMatchObject({ code: 'ERR_ZYGOTE_LOST' });
  await family.is(DETACHED);
  const successor = await server.copy(1);
  while ((await server.facts()).parent !== successor);
  bystander.send(3);
  expect(await bystander.exited).toEqual({ code: 3, signal: null });
});

test('after a lazy preload no job comes from an older copy, which still reports on those that it has', async () => {
  const server = await serveWithCopies('1-1', ['--lazy-preload', '--preload', 'list']);
  const copy = await server.copy();
  const old = await childOf(copy, () => server.fork('./wait.js'));
  expect((await server.facts()).isLoaded).toBeUndefined();
  expect(await (await dial(server.socket)).askInt(['--preload-default'])).toBe(0);
  const successor = await server.copy(1);
  for (let job; job?.parent !== successor; ) {
    job = await server.facts();
    expect(job.isLoaded).toBe(true);
  }
  old.send(5);
  expect(await old.exited).toEqual({ code: 5, signal: null });
  await server.logged(`Process ${copy} exited cleanly (0)`);
});

test('a setting reaches the next child, though a copy has not yet heard of it', async () => {
  const server = await serveWithCopies('1-1');
  const copy = await server.copy();
  const early = await Promise.all(Array.from({ length: 8 }, () => dial(server.pool)));
  const usaps = await poolOf(copy, 4);
  process.kill(copy, 'SIGSTOP');
  await (await dial(server.socket)).askInt(['--hidden-api-log-sampling-rate=7']);
  const late = await Promise.all(Array.from({ length: 8 }, () => dial(server.pool)));
  const pids = Promise.all([...early, ...late].map((client) => client.askInt(REQUEST)));
  await poolOf(copy, 4);
  process.kill(copy, 'SIGCONT');
  for (const pid of await pids) {
    expect(usaps).not.toContain(pid);
    expect((await reportOf(server, pid)).request.hiddenApiLogSamplingRate).toBe(7);
  }
  const plain = async () => ({ pid: await (await dial(server.pool)).askInt([...REQUEST, 'stay']) });
  const { pid } = await childOf(await server.copy(1), plain, (other) => process.kill(other.pid));
  expect((await reportOf(server, pid)).request.hiddenApiLogSamplingRate).toBe(7);
});

test('switching the pool off holds for copies too', async () => {
  const server = await serveWithCopies('1-1');
  await server.copy();
  await (await dial(server.socket)).askInt(['--usap-pool-enabled=false']);
  const successor = await until(() => copiesOf(server)[1]);
  while (!(await Promise.all([1, 2, 3, 4].map(server.facts))).some(({ parent }) => parent === successor));
  expect(idleUsaps(successor)).toEqual([]);
});

test("a retired copy goes on logging what a job's descendant writes", async () => {
  const shell = 'until [ -e go ]; do sleep 0.02; done; echo still heard';
  const server = await serveWithCopies('1-1', [], {
    'a/C.js': `exports.main = () => { process.on('SIGUSR2', () => {
      require('child_process').spawn('timeout', ['30', 'sh', '-c', '${shell}'], { stdio: 'inherit' }); process.exit(); });
      setInterval(() => {}, 1e6); console.log('ready', process.pid); };`,
  });
  const copy = await server.copy();
  const plain = async () => ({ pid: await (await dial(server.pool)).askInt(['--runtime-args', 'a.C']) });
  const { pid } = await childOf(copy, plain, (other) => process.kill(other.pid));
  await server.logged(`ready ${pid}`);
  process.kill(pid, 'SIGUSR2');
  await (await dial(server.socket)).askInt(['--hidden-api-log-sampling-rate=1']);
  await until(() => childrenOf(copy).length === 0);
  writeFileSync(join(server.folder, 'go'), '');
  await server.logged('still heard');
  await server.logged(`Process ${copy} exited cleanly (0)`);
});

test("a drain waits for a copy's job, and its status is reported", async () => {
  const server = await serveWithCopies('1-1', ['--drain-timeout', '60']);
  const copy = await server.copy();
  const job = await childOf(copy, () => server.fork('./wait.js'));
  server.child.kill('SIGTERM');
  await until(() => descendantsOf(server.pid).join() === [copy, job.pid].join());
  job.send(4);
  expect(await job.exited).toEqual({ code: 4, signal: null });
  expect(await server.exited).toEqual({ code: 0, signal: null });
  expect(server.log).not.toContain('Not drained');
});

test.each(['SIGINT', 'SIGKILL'])('%s to the zygote leaves no copy, job or family', async (signal) => {
  const server = await serveWithCopies('2-2', [], { 'late.js': "process.on('message', require('./job.js').stay);" });
  const family = watchFamily(server.folder);
  const job = await childOf(await server.copy(1), () => server.fork('./late.js'));
  job.send('go');
  await family.is(ALL);
  const tree = descendantsOf(server.pid).filter((pid) => !descendantsOf(job.pid).includes(pid));
  server.child.kill(signal);
  if (signal === 'SIGINT') expect(await job.exited).toEqual({ code: null, signal: 'SIGKILL' });
  else await expect(job.exited).rejects.toMatchObject({ code: 'ERR_ZYGOTE_LOST' });
  await family.is(DETACHED);
  await until(() => !tree.some(isRunning));
});

test.each([
  ['ZYGOTE_COPIES=0', '0', ''],
  ['a beforeFork hook', '2-2', `require(${JSON.stringify(runtimePath)}).beforeFork(() => {});`],
])('with %s there is no copy', async (_, setting, source) => {
  const server = await serveWithCopies(setting, ['--preload', 'list'], { 'loaded.js': source });
  const jobs = await Promise.all(Array.from({ length: 30 }, () => server.facts()));
  expect(new Set(jobs.map(({ parent }) => parent))).toEqual(new Set([server.pid]));
  expect(copiesOf(server)).toEqual([]);
});

test("a zygote whose Node has used libuv's pool before its start serves alone", async () => {
  const early = join(scratch({ 'early.cjs': "require('fs').stat('/', () => {});" }), 'early.cjs');
  const { env } = withCopies('1-1');
  const server = await serve([], FILES, { env: { ...env, NODE_OPTIONS: `--require ${early}` } });
  await server.logged('Making no copies');
  const pid = await (await dial(server.pool)).askInt(REQUEST);
  await server.logged(`Process ${pid} exited cleanly (0)`);
});

test.each(['many', '3-1', '257'])('ZYGOTE_COPIES=%s is named', async (setting) => {
  const server = await serve([], {}, withCopies(setting));
  expect(server.log).toContain(`a range such as 1-4, but is "${setting}". Making no copies.`);
});
