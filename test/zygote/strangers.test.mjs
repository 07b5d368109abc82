// A zygote of root's that is open to everybody, and what the children of other users get from it.
import { once } from 'node:events';
import { chmodSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, descriptorsOf, isRunning, packagePath, scratch, until } from '../helpers/processes.mjs';
import { dial, launch, needsRoot, poolOf, READY, reportOf, serve } from '../helpers/wire.mjs';

const SECRET = 'of-the-zygote';

const files = {
  'facts.js': `const fs = require('fs');
    const attempt = (action) => { try { return action(); } catch (error) { return error.code; } };
    const read = (path) => attempt(() => fs.readFileSync(path, 'latin1'));
    const idsOf = (tid) => read('/proc/self/task/' + tid + '/status').match(/^(Uid|Gid|Groups|Cap(Prm|Eff|Amb)):.*/gm);
    exports.facts = () => ({
      pooled: require(process.argv[1] + '/../request.js')().pooled,
      ids: [...new Set(fs.readdirSync('/proc/self/task').map((tid) => idsOf(tid).join(' ').replace(/\\s+/g, ' ')))],
      regain: attempt(() => process.setuid(0)),
      env: { ...process.env },
      shown: [read('/proc/self/environ'), read('/proc/self/cmdline'), JSON.stringify(process.report.getReport().environmentVariables)].join(),
      cwd: process.cwd(),
      files: fs.readdirSync('/proc/self/fd').map((fd) => attempt(() => fs.readlinkSync('/proc/self/fd/' + fd))),
    });
    exports.signal = (pid) => attempt(() => process.kill(pid));
    exports.main = () => console.log('REPORT', JSON.stringify({
      cwd: process.cwd(),
      terminal: attempt(() => fs.openSync('/dev/tty', 'r') && 'open'),
      held: globalThis.held?.map((fd) => attempt(() => fs.readFileSync(fd, 'latin1'))),
      limit: /open files +(\\d+ +\\d+)/.exec(read('/proc/self/limits'))[1].split(/ +/),
    }));`,
  'request.js': `module.exports = require(${JSON.stringify(join(packagePath, '../runtime.js'))}).forkRequest;`,
  'stay.js': 'setInterval(() => {}, 1e6);',
  'hold.js': `globalThis.held = ['public', 'private', 'closed/inside'].map((name) => require('fs').openSync(name));`,
  list: './request.js',
  holding: './hold.js',
  public: 'public',
  private: SECRET,
  'closed/inside': SECRET,
  'closed/open/file': SECRET,
};

function openUp(folder) {
  chmodSync(folder, 0o755);
  chmodSync(join(folder, 'private'), 0o600);
  chmodSync(join(folder, 'closed'), 0o700);
  return folder;
}

async function serveEveryone(context, args) {
  needsRoot(context);
  const server = await serve(['--socket-mode', '666', ...args], files, { env: { ...process.env, SECRET } });
  openUp(server.folder);
  return server;
}

/** `code` is the body of an async function of `zygote` and `input`, which runs after root has been given up. */
async function asUser({ uid, gid = uid, groups = [] }, path, code, input) {
  const program = `(async () => {
    const zygote = await require(${JSON.stringify(packagePath)}).connect(${JSON.stringify(path)});
    process.setgroups(${JSON.stringify(groups)}); process.setgid(${gid}); process.setuid(${uid});
    process.send({ value: await (async (input) => { ${code} })(${JSON.stringify(input)}) });
  })()`;
  const options = { cwd: '/', detached: true, stdio: ['ignore', 'ignore', 'pipe', 'ipc'] };
  const client = launch(process.execPath, ['-e', program], options);
  const [{ value }] = await Promise.race([once(client.child, 'message'), client.exited.then(() => [{}])]);
  expect(client.log).toBe('');
  return value;
}

const ASK = `const socket = require('net').connect(input.path).end([input.args.length, ...input.args, ''].join('\\n'));
  const reply = await require('stream/consumers').buffer(socket);
  return reply.length > 0 ? reply.readInt32BE() : 'refused';`;

/** A request in Android's words alone, which brings no cwd, env or stdio. */
const askAs = (uid, server, name, args) => asUser({ uid }, server.socket, ASK, { path: server[name], args });

const USERS = [
  { uid: 1000, gid: 1000, groups: [4000] },
  { uid: 1001, gid: 100, groups: [] },
  { uid: 65534, gid: 65534, groups: Array.from({ length: 40 }, (_, index) => 5000 + index) },
  { uid: 4_000_000_000, gid: 4_000_000_001, groups: [4_000_000_002] },
];

test('users who take turns on both sockets each get their own ids, env, cwd and descriptors', async (context) => {
  const server = await serveEveryone(context, ['--preload', 'list']);
  // Under any other name the client does not look for the pool.
  const direct = join(server.folder, 'direct');
  symlinkSync(server.socket, direct);
  await dial(server.socket);
  await poolOf(server.pid, 4);
  const ofZygote = [...descriptorsOf(server.pid).values()].filter((target) => /^(socket|pipe):|signalfd/.test(target));
  const code = `const options = { cwd: input.cwd, env: { MINE: input.mine }, stdio: 'ignore' };
    return Promise.all(Array.from({ length: 8 }, () => zygote.call(input.job, 'facts', [], options)));`;
  const visit = async (user, path) => {
    const input = { job: join(server.folder, 'facts.js'), cwd: scratch(), mine: `of-${user.uid}` };
    chmodSync(input.cwd, 0o755);
    return (await asUser(user, path, code, input)).map((facts) => ({ user, input, facts }));
  };
  const visits = USERS.flatMap((user) => [visit(user, server.socket), visit(user, direct)]);
  const children = (await Promise.all(visits)).flat();

  const none = '0000000000000000';
  for (const { user, input, facts } of children) {
    const [uids, gids] = [user.uid, user.gid].map((id) => Array(4).fill(id));
    const ids = ['Uid:', ...uids, 'Gid:', ...gids, 'Groups:', ...user.groups];
    expect(facts.ids).toEqual([`${ids.join(' ')} CapPrm: ${none} CapEff: ${none} CapAmb: ${none}`]);
    expect([facts.regain, facts.env, facts.cwd]).toEqual(['EPERM', { MINE: input.mine }, input.cwd]);
    expect(facts.shown.match(/of-[\w-]+|--socket|-Xsocket/g)).toEqual([input.mine]);
    expect(facts.files.filter((target) => target.startsWith('socket:'))).toHaveLength(1);
  }
  const held = children.flatMap(({ facts }) =>
    [...new Set(facts.files)].filter((file) => /^(socket|pipe):|signalfd/.test(file)),
  );
  expect(held.filter((target, index) => ofZygote.includes(target) || held.indexOf(target) !== index)).toEqual([]);
  expect(new Set(children.map(({ facts }) => facts.pooled))).toEqual(new Set([true, false]));
});

test.for(['socket', 'pool'])(
  "on the %s, a preload's open file reaches only those who could open it",
  async (name, context) => {
    const server = await serveEveryone(context, ['--preload', 'holding']);
    const heldBy = async (uid) =>
      (await reportOf(server, await askAs(uid, server, name, ['--runtime-args', 'facts']))).held;
    expect(await heldBy(1000)).toEqual(['public', 'EBADF', 'EBADF']);
    expect(await heldBy(0)).toEqual(['public', SECRET, SECRET]);
  },
);

test.for(['socket', 'pool'])(
  "on the %s, another user gets neither the zygote's terminal nor its hidden cwd",
  async (name, context) => {
    needsRoot(context);
    const folder = openUp(scratch(files));
    const cwd = join(folder, 'closed/open');
    const words = [
      process.execPath,
      cli,
      'serve',
      '--socket-dir',
      folder,
      '--socket-mode',
      '666',
      '--classpath',
      folder,
    ];
    // script(1) gives the zygote a terminal, and its log goes past that.
    const command = `exec ${words.map((word) => `'${word}'`).join(' ')} 2>&3`;
    const server = launch('/bin/sh', ['-c', 'exec script -qec "$0" /dev/null 3>&2', command], {
      cwd,
      stdio: ['pipe', 'ignore', 'pipe'],
      endSignal: 'SIGKILL',
    });
    await server.logged(READY);
    Object.assign(server, { socket: join(folder, 'zygote'), pool: join(folder, 'usap_pool_primary') });
    const factsOf = async (uid) => reportOf(server, await askAs(uid, server, name, ['--runtime-args', 'facts']));
    expect(await factsOf(1000)).toMatchObject({ cwd: '/', terminal: 'ENXIO' });
    expect(await factsOf(0)).toMatchObject({ cwd, terminal: 'open' });
  },
);

test('a cwd is entered with the rights of the peer', async (context) => {
  const server = await serveEveryone(context, []);
  const code = "return zygote.fork('zygote.Empty', { cwd: input }).catch((error) => error.code);";
  expect(await asUser({ uid: 1000 }, server.socket, code, join(server.folder, 'closed/open'))).toBe('EACCES');
});

test("a user may lower a limit, which reaches no later child and not the zygote's own", async (context) => {
  const server = await serveEveryone(context, []);
  const limitOf = async (uid, ...options) =>
    (await reportOf(server, await askAs(uid, server, 'pool', ['--runtime-args', ...options, 'facts']))).limit;
  const own = () => /open files +(\d+) +(\d+)/.exec(readFileSync(`/proc/${server.pid}/limits`, 'latin1')).slice(1);
  const before = own();
  expect(await limitOf(1000, '--rlimit=7,100,200')).toEqual(['100', '200']);
  expect([await limitOf(1001), own()]).toEqual([before, before]);
  expect(await askAs(1000, server, 'pool', ['--runtime-args', '--rlimit=7,100,-1', 'facts'])).toBe('refused');
});

test("a user cannot signal another's child or the zygote, neither by request nor from a child", async (context) => {
  const server = await serveEveryone(context, []);
  const victim = await askAs(1001, server, 'pool', ['--runtime-args', join(server.folder, 'stay.js')]);
  for (const name of ['socket', 'pool']) expect(await askAs(1000, server, name, ['--signal=9'])).toBe('refused');
  const code = "return Promise.all(input.pids.map((pid) => zygote.call(input.job, 'signal', [pid])));";
  const input = { job: join(server.folder, 'facts.js'), pids: [victim, server.pid] };
  expect(await asUser({ uid: 1000 }, server.socket, code, input)).toEqual(['EPERM', 'EPERM']);

  // A negative signal would go to a process group.
  const client = await dial(server.socket);
  const { pid } = await client.send(['--runtime-args', '--extension={}', join(server.folder, 'stay.js')]).readEvent();
  client.send(['--signal=-9']);
  await server.logged('-9 is not a signal');
  await until(() => !isRunning(pid));
  expect(isRunning(victim)).toBe(true);
});
