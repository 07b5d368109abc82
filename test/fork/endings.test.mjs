import { readdirSync, readFileSync } from 'node:fs';
import { builtinModules } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ADDON, compileC } from '../helpers/addon.mjs';
import { expectAsNode, takeNewFiles } from '../helpers/oracle.mjs';
import { api, packagePath, run, scratch, start } from '../helpers/processes.mjs';
import { project } from '../helpers/project.mjs';
import { openShell } from '../helpers/terminal.mjs';

const hasSqlite = builtinModules.includes('node:sqlite') || process.getBuiltinModule('node:sqlite') !== undefined;
const OPEN_DATABASE = `process.removeAllListeners('warning');
  globalThis.db = new (require('node:sqlite').DatabaseSync)('a.db');
  db.exec('pragma journal_mode=wal; create table t(a)');`;
/** The write has to wait for a thread of the pool, so an exit that does not wait always loses it. */
const LATE_WRITE = `for (let i = 0; i < 4; i++) require('crypto').pbkdf2('a', 'b', 50000, 32, 'sha512', () => {});
  require('fs').write(require('fs').openSync('late.log', 'w'), 'x', () => {});`;
const BREAK_BUILTINS = `for (const owner of [Array.prototype, String.prototype, Promise.prototype, Function.prototype, Map.prototype, Set.prototype])
    for (const name of ['push', 'map', 'forEach', 'filter', 'find', 'includes', 'toReversed', 'startsWith', 'then', 'bind', 'has', Symbol.iterator].values())
      if (name in owner && !(owner === Array.prototype && name === Symbol.iterator)) owner[name] = undefined;
  Array.prototype[Symbol.iterator] = undefined;`;

const ENDINGS = {
  'a write that is queued at process.exit': [`${LATE_WRITE} process.exit(0)`, { files: { 'late.log': 'x' } }],
  'a write that is queued at a fatal error': [`${LATE_WRITE} throw new Error('x')`, { files: { 'late.log': 'x' } }],
  'an async exit listener': [
    "process.on('exit', async () => { await null; await null; process.exitCode = 7 })",
    { code: 7 },
  ],
  'a write that an exit listener starts': [`process.on('exit', () => { ${LATE_WRITE} })`, { code: 0 }],
  'a rejection in an exit listener': ["process.on('exit', async () => { throw new Error('x') })", {}],
  'an exit listener that throws': ["process.on('exit', () => { throw new Error('x') })", {}],
  'the same with an uncaughtException listener': [
    "process.on('uncaughtException', () => console.log('heard')).on('exit', () => { throw new Error('x') })",
    { stdout: 'heard\n' },
  ],
  'an exit that a listener has foiled': [
    `process.once('exit', () => { throw new Error('x') });
    try { process.exit(2) } catch {}
    process.emit('other'); setTimeout(() => console.log('on'), 5);`,
    { stdout: 'on\n' },
  ],
  'an uncaughtException listener that throws': [
    "process.on('uncaughtException', () => { throw new Error('y') }); setImmediate(() => { throw new Error('x') })",
    { code: 7 },
  ],
  'the stack of a listener': ["process.on('exit', () => console.log(new Error().stack))", { code: 0 }],
  'an exit event that the program emits': [
    "process.emit('exit', 0); setTimeout(console.log, 5, 'on')",
    { stdout: 'on\n' },
  ],
  'an emit that does nothing': ['process.emit = () => true; process.exitCode = 4', { code: 4 }],
  'no _fatalException': ["process._fatalException = undefined; throw new Error('x')", { code: 6 }],
  'no process': ['console.log(1); globalThis.process = undefined', { code: 0 }],
  'no process at process.exit': ['const { exit } = process; globalThis.process = undefined; exit(5)', { code: 5 }],
  'broken built-ins': [`console.log(1); ${BREAK_BUILTINS}`, { code: 0 }],
  'closed stdio': ["for (const fd of [0, 1, 2]) require('fs').closeSync(fd); throw 1", { code: 1 }],
  'an exit code in a string': ["process.exitCode = '9'", { code: 9 }],
  'a socket file that is still served': ["require('net').createServer().listen('a.sock').unref()", { files: {} }],
  'a worker that is still running': [
    "new (require('worker_threads').Worker)('setInterval(() => {}, 10)', { eval: true }).unref()",
    { code: 0 },
  ],
  'a trace': [
    `require('trace_events').createTracing({ categories: ['node.fs.sync'] }).enable(); require('fs').statSync('.');
    process.on('exit', () => console.log('end'))`,
    { code: 0 },
  ],
  ...(hasSqlite && {
    'an open database': [OPEN_DATABASE, { files: { 'a.db': true } }],
    'an open database at process.exit': [`${OPEN_DATABASE} process.exit()`, { code: 0 }],
  }),
};

describe('a script ends as under Node:', () => {
  let zygote;
  beforeAll(async () => {
    zygote = await api.startZygote({ backend: 'fork' });
  });
  afterAll(() => zygote.close());

  test.for(Object.entries(ENDINGS))('%s', async ([name, [source, expected]]) => {
    const cwd = scratch({ 'job.js': source });
    // A trace holds times and pids.
    if (name === 'a trace') {
      expect(await run(zygote, './job.js', [], { cwd })).toMatchObject(expected);
      expect(JSON.parse(readFileSync(join(cwd, 'node_trace.1.log'))).traceEvents).toContainEqual(
        expect.objectContaining({ name: 'fs.sync.stat' }),
      );
      return;
    }
    const plain = await expectAsNode(zygote, cwd, 'job.js');
    for (const [key, value] of Object.entries(expected)) expect(plain[key]).toEqual(value);
  });

  test('an await that never settles', async () => {
    const cwd = scratch({ 'job.mjs': 'await new Promise(() => {});' });
    expect((await expectAsNode(zygote, cwd, 'job.mjs')).code).toBe(13);
  });
});

test.for([false, true])('an addon is cleaned up as under Node, with preload: %s', async (isPreloaded, context) => {
  const addon = compileC(context, ADDON);
  const load = `const addon = require(${JSON.stringify(addon)});`;
  const cwd = scratch({
    'natural.js': load,
    'exit.js': `${load} process.exit(2)`,
    'throw.js': `${load} throw new Error('x')`,
    'quit.js': `${load} addon.quit()`,
  });
  const zygote = await start({ cwd, preload: isPreloaded ? [addon] : [] });
  const end = (script) => expectAsNode(zygote, cwd, script);
  expect((await end('natural.js')).files).toEqual({ 'addon.log': 'cleanup hook\natexit\ndestructor\n' });
  expect((await end('exit.js')).code).toBe(2);
  expect((await end('throw.js')).code).toBe(1);
  expect(await end('quit.js')).toMatchObject({ code: 3, stdout: 'buffered' });
});

test('a zygote whose thread pool was started before it has children that end as well', async () => {
  const cwd = scratch({ 'early.mjs': "await (await import('node:fs/promises')).stat('.');", 'job.js': 'throw 1' });
  const zygote = await start({ cwd, backend: 'fork', execArgv: ['--import', './early.mjs'] });
  expect(await run(zygote, './job.js', [], { cwd })).toMatchObject({ code: 1, signal: null });
});

test('a child without loose ends skips the teardown', async (context) => {
  const spy = compileC(
    context,
    `#include <unistd.h>
    __attribute__((destructor)) static void unload(void) { write(1, "teardown", 8); }`,
  );
  const cwd = scratch({
    'hide.js': 'delete process.env.LD_PRELOAD;',
    'natural.js': "process.on('exit', async () => {}); require('fs').promises.readFile(__filename); require('https');",
    'exit.js': 'process.exit(0)',
    'loose.js': "require('net').createServer().listen('a.sock').unref()",
  });
  const options = { cwd, backend: 'fork', env: { ...process.env, LD_PRELOAD: spy } };
  const [hidden, seen] = [await start({ ...options, execArgv: ['--require', './hide.js'] }), await start(options)];
  const print = async (zygote, script) => (await run(zygote, script, [], { cwd })).stdout;
  expect([await print(hidden, './natural.js'), await print(hidden, './exit.js')]).toEqual(['', '']);
  expect([await print(hidden, './loose.js'), await print(seen, './exit.js')]).toEqual(['teardown', 'teardown']);
});

test('a child writes its coverage', async () => {
  const cwd = scratch({ 'job.js': 'function used() {} used();' });
  const env = { ...process.env, NODE_V8_COVERAGE: join(cwd, 'coverage') };
  const { pid } = await run(await start({ cwd, env, backend: 'fork' }), './job.js', [], { cwd, env });
  const file = readdirSync(env.NODE_V8_COVERAGE).find((name) => name.startsWith(`coverage-${pid}-`));
  const { result } = JSON.parse(readFileSync(join(env.NODE_V8_COVERAGE, file)));
  expect(result.find(({ url }) => url.endsWith(`${cwd}/job.js`)).functions[1]).toMatchObject({
    functionName: 'used',
    ranges: [{ count: 1 }],
  });
});

describe.each(['fork', 'spawn'])('a call on %s', (backend) => {
  const call = async (body, options) => {
    const cwd = scratch({ 'job.js': `exports.run = () => { ${body}; return 5; };` });
    const zygote = await start({ backend, pool: 1, ...options });
    expect(await zygote.call('./job.js', 'run', [], { cwd })).toBe(5);
    return takeNewFiles(cwd, ['job.js']);
  };

  test.for([
    'process.exit = () => {}; setInterval(() => {}, 1000)',
    'process.reallyExit = () => {}; setInterval(() => {}, 1000)',
    "process.on('exit', () => { throw new Error('x') }); setInterval(() => {}, 1000)",
    'globalThis.process = globalThis.setTimeout = globalThis.setImmediate = globalThis.Buffer = undefined',
    BREAK_BUILTINS,
  ])('answers and ends after what no. %$ has broken', async (body) => {
    expect(await call(body)).toEqual({});
  });

  test('has done its writes by the time that it resolves', async () => {
    expect(await call(LATE_WRITE)).toEqual({ 'late.log': 'x' });
  });

  test.runIf(hasSqlite)('has closed its database by the time that it resolves', async () => {
    expect(await call(OPEN_DATABASE)).toEqual({ 'a.db': true });
  });

  test('has cleaned its addons up, and ends though it leaves a timer', async (context) => {
    const load = `require(${JSON.stringify(compileC(context, ADDON))})`;
    expect(await call(load)).toEqual({ 'addon.log': 'cleanup hook\natexit\ndestructor\n' });
    expect(await call(`${load}; setInterval(() => {}, 1e6)`)).toEqual({ 'addon.log': 'atexit\ndestructor\n' });
  });
});

test('zygote run ends as Node does', async (context) => {
  const load = `const addon = require(${JSON.stringify(compileC(context, ADDON))});`;
  const { compareInShell } = project({
    'job.js': `const cases = [
      () => { ${LATE_WRITE} process.exit(0) },
      () => { ${ENDINGS['an async exit listener'][0]} },
      () => { ${load} addon.quit() },
      () => { ${hasSqlite ? OPEN_DATABASE : load} },
    ];
    cases[process.argv[2]]();`,
  });
  for (const [index, code] of [0, 7, 3, 0].entries()) {
    const { stdout } = await compareInShell(`"$@" job.js ${index}; echo " $?"; ls; cat *.log; rm -f *.log a.db*`);
    expect(stdout).toContain(` ${code}\n`);
  }
});

test('a child puts the terminal back as it has found it, and not as the zygote did', async () => {
  const place = project({
    'job.js': "require('child_process').execSync('stty -icanon', { stdio: 'inherit' }); if (process.argv[2]) throw 1;",
    'main.js': `const stty = (word) => String(require('child_process').execSync('stty ' + word, { stdio: [0] }));
      require(${JSON.stringify(packagePath)}).startZygote({ backend: 'fork' }).then(async (zygote) => {
        stty('-echoe');
        const modes = [stty('-g')];
        for (const args of [[], ['fatal']]) modes.push(await (await zygote.fork('./job.js', args)).exited.then(() => stty('-g')));
        console.log('kinds of mode: ' + new Set(modes).size);
      });`,
  });
  const shell = await openShell(place);
  await shell.enter('node main.js');
  expect(await shell.prompt()).toContain('kinds of mode: 1');
});
