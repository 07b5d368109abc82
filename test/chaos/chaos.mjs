// One run: a zygote, its clients and a killer, then the checks.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { childrenOf } from '../helpers/proc.mjs';
import { pick, randomBelow, seededRandom } from '../helpers/random.mjs';
import { audit } from './audit.mjs';
import { Clients } from './clients.mjs';
import { isPooled, Killer } from './killer.mjs';
import { findLeaks, megabytesOf, ownDescriptorsOf, POOL } from './leaks.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const KINDS = [...Array(9).fill('call'), ...Array(8).fill('fork'), 'large', 'fail', 'hang'];
const MAX_JOB_MS = 10;
const WAVE = 500;
const MAX_PAUSE_MS_PER_CLIENT = 50;
/** Without any outcome for this long, a request has been lost. */
const STALL_MS = 60_000;
const SETTLE_MS = 10_000;
const LOOK_MS = 20;

function startZygote(folder, copies) {
  const pool = ['--pool', POOL.max, '--pool-threshold', POOL.threshold].map(String);
  const args = [CLI, 'serve', '--socket-dir', folder, '--log', 'warn', ...pool];
  const env = { ...process.env, ZYGOTE_COPIES: `${copies}-${copies}` };
  return spawn(process.execPath, args, { cwd: folder, env, stdio: ['ignore', 'inherit', 'inherit'] });
}

function planRequests(count, clients, random) {
  let made = 0;
  return () => {
    if (made === count) return undefined;
    // Under full load no pooled child is ever idle, so a fifth of the requests come slowly.
    const isCalm = Math.floor(made / WAVE) % 5 === 4;
    const pause = isCalm ? randomBelow(random, clients * MAX_PAUSE_MS_PER_CLIENT) : 0;
    return { id: String(made++), kind: pick(random, KINDS), delay: randomBelow(random, MAX_JOB_MS), pause };
  };
}

/** No event says that the last child has been waited for, or the pool refilled. */
async function lookUntilSound(findProblems, signal) {
  const deadline = performance.now() + SETTLE_MS;
  for (;;) {
    signal.throwIfAborted();
    const problems = findProblems();
    if (problems.length === 0 || performance.now() > deadline) return problems;
    await sleep(LOOK_MS);
  }
}

/** Resolves to the figures and the problems, with every process ended. `signal` ends the run early. */
export async function runChaos({ count, clients: clientCount, seed, copies = 0, signal: outer, onProgress }) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'zygote-chaos-')));
  writeFileSync(join(folder, 'runs'), '');
  const failure = new AbortController();
  const signal = AbortSignal.any([outer, failure.signal]);
  const fail = (text) => failure.abort(new Error(text));
  const zygote = startZygote(folder, copies);
  const gone = once(zygote, 'exit').then(([code, name]) => fail(`the zygote ended with ${name ?? code}`));
  const clients = new Clients(folder, planRequests(count, clientCount, seededRandom(seed))).on('problem', fail);
  const killer = new Killer(seededRandom(~seed), zygote, clients);
  const stall = setTimeout(() => fail(`no request has ended for ${STALL_MS / 1000} s`), STALL_MS);
  const outcomes = [];
  const memory = {};
  const problems = [];
  try {
    const hasFullPool = (pid) => childrenOf(pid).filter(isPooled).length === POOL.max;
    const listServers = () => [zygote.pid, ...childrenOf(zygote.pid)].filter(hasFullPool);
    while (listServers().length <= copies) await sleep(LOOK_MS, undefined, { signal });
    killer.servers = listServers();
    const descriptors = new Map(killer.servers.map((pid) => [pid, ownDescriptorsOf(pid)]));
    clients.on('outcome', (outcome) => {
      outcomes.push(outcome);
      stall.refresh();
      killer.rollDice();
      if (outcomes.length === Math.ceil(count / 10)) memory.warm = megabytesOf(zygote.pid);
      onProgress?.(outcomes.length);
    });
    for (let started = 0; started < clientCount; started++) clients.add();
    while (outcomes.length < count) await once(clients, 'outcome', { signal });
    killer.stop();
    const before = { descriptors, megabytes: memory.warm };
    problems.push(...(await lookUntilSound(() => findLeaks(clients, before), signal)));
    memory.end = megabytesOf(zygote.pid);
  } catch (error) {
    problems.push(`stopped after ${outcomes.length} requests: ${(signal.reason ?? error).message}`);
  }
  clients.removeAllListeners('outcome');
  clearTimeout(stall);
  killer.stop();
  await clients.stop();
  // Its children follow it.
  zygote.kill('SIGKILL');
  await gone;
  const audited = audit(outcomes, readFileSync(join(folder, 'runs'), 'latin1'), killer.kills);
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  return { tally: audited.tally, kills: killer.kills, memory, problems: [...problems, ...audited.problems] };
}
