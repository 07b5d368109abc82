// A kernel without SO_PEERGROUPS, made by a library that stands before libc's getsockopt.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../helpers/processes.mjs';
import { FORK, spawnBecause, starter } from '../helpers/starts.mjs';
import { frame, needsRoot, serve } from '../helpers/wire.mjs';

const SHIM = `#define _GNU_SOURCE
#include <errno.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>
int getsockopt(int fd, int level, int name, void *value, socklen_t *size) {
  if (level == SOL_SOCKET && name == 59) return errno = ENOPROTOOPT, -1;
  int result = syscall(SYS_getsockopt, fd, level, name, value, size);
  if (level == SOL_SOCKET && name == SO_PEERCRED) { struct ucred *peer = value; CHANGE; }
  return result;
}`;

/** `change` is C that alters `peer`. */
function withoutPeerGroups(context, change = '') {
  const cwd = scratch({ 'shim.c': SHIM });
  if (spawnSync('gcc', ['--version']).error && !process.env.CI) context.skip('it needs gcc');
  execFileSync('gcc', ['-shared', '-fPIC', `-DCHANGE=${change}`, '-o', 'shim.so', 'shim.c'], { cwd });
  return { LD_PRELOAD: join(cwd, 'shim.so') };
}

test('a program gets fork', (context) => {
  expect(starter().start({}, { env: withoutPeerGroups(context) })).toEqual(FORK);
});

test("a program gets spawn where the kernel answers with the asker's own credentials", (context) => {
  const env = withoutPeerGroups(context, '*peer = (struct ucred){ getpid(), geteuid(), getegid() }');
  expect(starter().start({}, { env })).toEqual(spawnBecause(/does not say who has connected/));
});

/** Returns a function that sends a request as uid 5000 in the groups 5001 and 5002, and gives the pid in the reply. */
async function serveStranger(context, change) {
  needsRoot(context);
  const files = { 'Groups.js': "exports.main = () => console.log('GROUPS', process.getgroups().sort().join());" };
  const env = { ...process.env, ...withoutPeerGroups(context, change) };
  const server = await serve(['--socket-mode', '666'], files, { env });
  chmodSync(server.folder, 0o755);
  const ask = (...words) => {
    const client = `process.setgroups([5001, 5002]); process.setgid(5000); process.setuid(5000);
      const socket = net.connect(process.argv[1]).once('data', (reply) => { console.log(reply.readInt32BE()); process.exit(); });
      socket.write(process.argv[2]);`;
    const request = frame(['--runtime-args', ...words, 'Groups']);
    return Number(execFileSync(process.execPath, ['-e', client, server.socket, request], { encoding: 'utf8' }) || -1);
  };
  return { server, ask };
}

test("a stranger's child has the stranger's groups, no more and no fewer", async (context) => {
  const { server, ask } = await serveStranger(context);
  expect(ask()).toBeGreaterThan(0);
  await server.logged('GROUPS 5000,5001,5002\n');
  expect([ask('--setgroups=5001,5002,0'), ask('--setgroups=5001')]).toEqual([-1, -1]);
});

test.for([
  ['is in another pid namespace', 'peer->pid = 0'],
  ["has left its pid to a process of root's", 'if (peer->uid) peer->pid = getppid()'],
])('a stranger that %s gets no child', async ([, change], context) => {
  const { server, ask } = await serveStranger(context, change);
  expect(ask()).toBe(-1);
  await server.logged('cannot identify the client');
});
