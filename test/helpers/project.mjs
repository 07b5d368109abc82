// A project with a private folder of its own, in which commands run under `node` and under `zygote run`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { cli, isRunning, scratch, until } from './processes.mjs';

export const NODE = [process.execPath];
export const ZYGOTE_RUN = [process.execPath, cli, 'run'];

export function project(files = {}, variables = {}) {
  const cwd = scratch({ 'package.json': '{}', ...files });
  const base = { PATH: `${dirname(process.execPath)}:/usr/bin:/bin`, HOME: cwd, TMPDIR: scratch(), ...variables };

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
    });

  /** Runs `action`, and checks that a zygote has served `count` runs meanwhile. */
  const forked = async (action, count = 1) => {
    const before = (await settled()).reduce((sum, { runs }) => sum + runs, 0);
    const result = await action();
    await until(async () => (await countRuns()) >= before + count);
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
