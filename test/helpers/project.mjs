// A project with a private folder of its own, in which commands run under `node` and under `zygote run`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { cli, isRunning, scratch, until } from './processes.mjs';

export const NODE = [process.execPath];
export const ZYGOTE_RUN = [process.execPath, cli, 'run'];
/** Each look starts a Node, which takes time from what is awaited. */
const STATUS_INTERVAL_MS = 300;

/** Verdicts and code caches, by name. Only the first project of a test file starts as on a new machine. */
const caches = new Map();
const privateFolderIn = (temporary) => join(temporary, `zygote-${process.getuid()}`);

function temporaryFolderWithCaches() {
  const temporary = scratch();
  const folder = privateFolderIn(temporary);
  if (caches.size > 0) mkdirSync(folder, { mode: 0o700 });
  for (const [name, bytes] of caches) writeFileSync(join(folder, name), bytes, { mode: 0o600 });
  return temporary;
}

function keepCaches(temporary) {
  const folder = privateFolderIn(temporary);
  if (caches.size > 0 || !existsSync(folder)) return;
  for (const name of readdirSync(folder))
    if (/^(?:self-test|code)-\w+$/.test(name)) caches.set(name, readFileSync(join(folder, name)));
}

export function project(files = {}, variables = {}) {
  const TMPDIR = variables.TMPDIR ?? temporaryFolderWithCaches();
  const cwd = scratch({ 'package.json': '{}', ...files });
  const base = { PATH: `${dirname(process.execPath)}:/usr/bin:/bin`, HOME: cwd, TMPDIR, ...variables };

  const begin = ([command, ...args], { env, ...options } = {}) => {
    const child = spawn(command, args, { cwd, env: { ...base, ...env }, ...options });
    onTestFinished(() => child.kill('SIGKILL'));
    child.stdin?.on('error', () => {});
    return child;
  };
  /** Output is in Latin-1, so that equal text means equal bytes. */
  const finish = async (child) => {
    const [stdout, stderr, [code, signal]] = await Promise.all([
      buffer(child.stdout),
      buffer(child.stderr),
      once(child, 'exit'),
    ]);
    return { stdout: stdout.toString('latin1'), stderr: stderr.toString('latin1'), code, signal };
  };
  const execute = (words, { input, ...options } = {}) => {
    const child = begin(words, options);
    child.stdin.end(input);
    return finish(child);
  };
  const zygote = (...args) => execute([process.execPath, cli, ...args]);
  const status = async () => JSON.parse((await zygote('status', '--all', '--json')).stdout);
  const countRuns = async () => (await status()).reduce((sum, { runs }) => sum + runs, 0);

  /** Resolves to the zygotes once none is starting, and each has an idle child. */
  const settled = () =>
    until(async () => {
      const all = await status();
      const isBusy = ({ state, pool, running }) =>
        state === 'starting' || (state === 'ready' && (pool !== 1 || running > 0));
      return !all.some(isBusy) && all;
    }, STATUS_INTERVAL_MS);

  /** Runs `action`, and checks that a zygote has served `count` runs meanwhile. */
  const forked = async (action, count = 1) => {
    const before = (await settled()).reduce((sum, { runs }) => sum + runs, 0);
    const result = await action();
    await until(async () => (await countRuns()) >= before + count, STATUS_INTERVAL_MS);
    return result;
  };

  /** `launch` gets the words that stand for `node`. Returns what plain Node did. */
  const compareWith = async (launch) => {
    const plain = await launch(NODE);
    expect(await launch(ZYGOTE_RUN), 'the first run').toEqual(plain);
    expect(await forked(() => launch(ZYGOTE_RUN)), 'a forked run').toEqual(plain);
    return plain;
  };

  onTestFinished(async () => {
    const pids = (await status()).flatMap(({ pid }) => pid ?? []);
    await zygote('stop', '--all');
    await until(() => !pids.some(isRunning));
    keepCaches(TMPDIR);
  });
  return {
    ...{ cwd, env: base, begin, finish, execute, zygote, status, settled, forked, compareWith },
    run: (words, options) => execute([...ZYGOTE_RUN, ...words], options),
    compare: (words, options) => compareWith((node) => execute([...node, ...words], options)),
    /** In the script, "$@" stands for `node`. */
    compareInShell: (script) => compareWith((node) => execute(['/bin/bash', '-c', script, 'bash', ...node])),
    write(name, content) {
      mkdirSync(dirname(join(cwd, name)), { recursive: true });
      writeFileSync(join(cwd, name), content);
    },
  };
}
