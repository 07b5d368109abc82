import { execFile } from 'node:child_process';
import { chmodSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { api, packagePath, scratch, start, statusOf } from '../helpers/processes.mjs';
import { dial, frame, needsRoot, reportOf, serve } from '../helpers/wire.mjs';

const files = {
  'a/B.js': `exports.main = ([stay]) => {
    const { getuid, getgid, getgroups, env } = process;
    console.log('REPORT', JSON.stringify({ uid: getuid(), gid: getgid(), groups: getgroups(), secret: env.SECRET }));
    if (stay) setInterval(() => {}, 1e6);
  };`,
};

async function serveEveryone() {
  const server = await serve(['--socket-mode', '666'], files, { env: { ...process.env, SECRET: 'of the zygote' } });
  chmodSync(server.folder, 0o755);
  return server;
}

/** Runs `code` in a Node that has given up root for `uid`, with the group 4000 besides. */
async function asUser(uid, code, ...args) {
  const drop = `process.setgroups([4000]); process.setgid(${uid}); process.setuid(${uid});`;
  return (await promisify(execFile)(process.execPath, ['-e', drop + code, ...args], { cwd: '/' })).stdout;
}

async function askAs(uid, path, args) {
  const code =
    "require('net').connect(process.argv[1]).end(process.argv[2]).on('data', (b) => console.log(b.readInt32BE()))";
  const reply = await asUser(uid, code, path, frame(args));
  return reply === '' ? undefined : Number(reply);
}

test.for(['socket', 'pool'])('root gets the identity that it asks for on the %s', async (name, context) => {
  needsRoot(context);
  const server = await serveEveryone();
  const args = ['--runtime-args', '--setuid=10057', '--setgid=10058', '--setgroups=3003,9997', 'a.B', 'stay'];
  const pid = await (await dial(server[name])).askInt(args);
  await reportOf(server, pid);
  expect(['Uid', 'Gid', 'Groups', 'CapEff'].map((field) => statusOf(pid, field).replace(/\s+/g, ' '))).toEqual([
    '10057 10057 10057 10057',
    '10058 10058 10058 10058',
    '3003 9997',
    '0000000000000000',
  ]);
});

test.for(['socket', 'pool'])('uid 1000 gets its own identity on the %s, and nothing else', async (name, context) => {
  needsRoot(context);
  const server = await serveEveryone();
  const pid = await askAs(1000, server[name], ['--runtime-args', 'a.B']);
  expect(await reportOf(server, pid)).toEqual({ uid: 1000, gid: 1000, groups: [4000, 1000] });
  const refused = [['--setuid=0'], ['--setuid=10057'], ['--setgid=0'], ['--setgroups=4000,0'], ['--setgroups=1000']];
  for (const options of [...refused, ['--rlimit=7,10,2000000000'], ['--invoke-with', 'env']]) {
    expect(await askAs(1000, server[name], ['--runtime-args', ...options, 'a.B']), options[0]).toBeUndefined();
  }
  expect(await askAs(1000, server[name], ['--usap-pool-enabled=false'])).toBeUndefined();
  expect(server.log.match(/REPORT/g)).toHaveLength(1);
});

test("the API sets a child's uid and gid", async (context) => {
  needsRoot(context);
  const cwd = scratch({ 'id.js': 'exports.id = () => [process.getuid(), process.getgid(), process.getgroups()];' });
  chmodSync(cwd, 0o755);
  const zygote = await start();
  expect(await zygote.call('./id.js', 'id', [], { cwd, uid: 1234, gid: 99 })).toEqual([1234, 99, [99]]);
});

test('a client does not talk to a socket that another user serves', async (context) => {
  needsRoot(context);
  const folder = scratch();
  chmodSync(folder, 0o777);
  const path = join(folder, 'zygote');
  const server = createServer((socket) => socket.destroy());
  onTestFinished(() => server.close());
  process.seteuid(1234);
  server.listen(path);
  process.seteuid(0);
  await expect(api.connect(path)).rejects.toThrow('is served by uid 1234, which is neither root nor you');
});

test('default sockets lie in a folder that only their user can enter', async () => {
  const zygote = await start();
  expect(statSync(join(zygote.socketPath, '..')).mode & 0o777).toBe(0o700);
  expect(statSync(join(zygote.socketPath, '../..')).mode & 0o777).toBe(0o700);
});

test('a private folder that others can enter is refused', async () => {
  const folder = scratch({ [`zygote-${process.getuid()}/x`]: '' });
  chmodSync(join(folder, `zygote-${process.getuid()}`), 0o777);
  const code = `require(${JSON.stringify(packagePath)}).startZygote({ backend: 'fork' }).catch((error) => console.log(error.message))`;
  const env = { TMPDIR: folder };
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', code], { env });
  expect(stdout).toContain('must be a folder of your own with mode 700');
});
