// What the benchmarks share: the two ways to start a job behind one interface, and the table.
import { execFileSync, type ForkOptions, fork } from 'node:child_process';
import type { EventEmitter } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism, cpus, release } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Zygote } from 'zygote';
import { percentile } from '../src/client/stats';

export const INSTALLER_VARIABLES = { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS };
// It makes a cold Node parse certificates at its start, which would flatter the zygote.
delete process.env.NODE_EXTRA_CA_CERTS;

export const root = join(__dirname, '../..');
export const job = (name: string): string => join(root, 'bench/jobs', `${name}.cjs`);

export interface Running {
  pid: number;
  pooled?: boolean;
  firstMessage(): Promise<unknown>;
  /** Rejects unless the exit is clean. */
  finished(): Promise<void>;
  kill(): Promise<unknown>;
}

export type Starter = (script: string, args?: string[]) => Promise<Running>;

function watch(child: EventEmitter & { pid?: number; kill(): boolean }, exited: Promise<unknown>): Running {
  const failure = (code: unknown): Error => new Error(`job ${child.pid} ended with ${code}`);
  return {
    pid: child.pid as number,
    firstMessage: () =>
      new Promise((resolve, reject) => {
        child.once('message', resolve);
        exited.then((code) => reject(failure(code)));
      }),
    async finished() {
      if ((await exited) !== 0) throw failure(await exited);
    },
    kill: () => (child.kill() ? exited : Promise.resolve()),
  };
}

export function nodeWith(options: ForkOptions): Starter {
  return async (script, args = []) => {
    const child = fork(script, args, { execArgv: [], ...options });
    return watch(child, new Promise((resolve) => child.once('close', (code, signal) => resolve(code ?? signal))));
  };
}

export const coldNode = nodeWith({});

/** This Node, or where that is too old, the oldest one that `npm run test:nodes` has installed. */
export function nodeWithCompileCache(): string | undefined {
  if (Number.parseInt(process.versions.node, 10) >= 22) return process.execPath;
  const cache = join(root, '.cache');
  const name = existsSync(cache)
    ? readdirSync(cache)
        .sort()
        .find((entry) => entry.startsWith('node-'))
    : undefined;
  return name && join(cache, name, 'bin/node');
}

export const versionOf = (node: string): string => execFileSync(node, ['--version'], { encoding: 'utf8' }).trim();

/** Until nothing else has wanted a core for 100 ms, or for 2 s at most. Exits and refills are over by then. */
export async function awaitQuiet(): Promise<void> {
  const deadline = performance.now() + 2000;
  for (let calm = 0; calm < 5 && performance.now() < deadline; await sleep(20))
    calm = / 1\//.test(readFileSync('/proc/loadavg', 'latin1')) ? calm + 1 : 0;
}

export function forkedFrom(zygote: Zygote): Starter {
  return async (script, args = []) => {
    const child = await zygote.fork(script, args);
    const exited = child.exited.then(({ code, signal }) => code ?? signal);
    return { ...watch(child as EventEmitter & typeof child, exited), pooled: child.pooled };
  };
}

export interface Comparison {
  measure: string;
  unit: string;
  zygote: number[];
  baseline: number[];
  /** The least ratio in the zygote's favour that meets the target. */
  target: number;
  higherIsBetter?: boolean;
}

/** Times each way in milliseconds, one after another, so that the machine's moods hit all. A quarter more warm them up. */
export async function takeTurns(rounds: number, ways: readonly (() => unknown)[]): Promise<number[][]> {
  const times = ways.map((): number[] => []);
  for (let round = -Math.ceil(rounds / 4); round < rounds; round++) {
    for (const [index, way] of ways.entries()) {
      const start = performance.now();
      const result = way();
      if (result instanceof Promise) await result;
      if (round >= 0) times[index]?.push(performance.now() - start);
    }
  }
  return times;
}

/** For ways that time themselves and leave work behind: each sample starts on a quiet machine. */
export async function sampleInTurns(
  samples: number,
  ways: readonly ((() => number | Promise<number>) | undefined)[],
): Promise<number[][]> {
  const times = ways.map((): number[] => []);
  for (let sample = 0; sample < samples; sample++)
    for (const [index, way] of ways.entries()) if (way) times[index]?.push(await awaitQuiet().then(way));
  return times;
}

export function describeMachine(): string {
  return `Node ${process.version}, Linux ${release()}, ${availableParallelism()} cores of ${cpus()[0]?.model}`;
}

export function spread(values: readonly number[], unit: string): string {
  const [low, median, high] = [10, 50, 90].map((percent) => Number(percentile(values, percent).toPrecision(3)));
  return `${median} ${unit}${values.length > 1 ? ` (${low} to ${high})` : ''}`;
}

/** The cells for a ratio and its target. */
export function verdict(ratio: number, target: number): string[] {
  const outcome = ratio >= target ? 'met' : 'MISSED';
  // A target below 1 is a limit on how much longer it may take.
  if (target > 0 && target < 1)
    return [`${(1 / ratio).toFixed(2)}x as long`, `within ${Number((1 / target).toFixed(2))}x, ${outcome}`];
  return [`${ratio.toFixed(2)}x`, `${target}x, ${outcome}`];
}

/** A row for two sets of milliseconds. */
export function compareTimes(measure: string, ours: number[], baseline: number[], target?: number): string[] {
  const [ratio = '', met = ''] = verdict(percentile(baseline, 50) / percentile(ours, 50), target ?? 0);
  return [measure, spread(ours, 'ms'), spread(baseline, 'ms'), ratio, target ? met : ''];
}

/** Markdown, so that it can go into the docs as it is. */
export function formatRows(header: string[], rows: readonly string[][]): string {
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  const line = (cells: string[]): string => `| ${cells.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

export function formatTable(baselineName: string, comparisons: readonly Comparison[]): string {
  const rows = comparisons.map(({ measure, unit, zygote, baseline, target, higherIsBetter }) => {
    const ratio = (percentile(baseline, 50) / percentile(zygote, 50)) ** (higherIsBetter ? -1 : 1);
    return [measure, spread(zygote, unit), spread(baseline, unit), ...verdict(ratio, target)];
  });
  return formatRows(['Measure', 'zygote', baselineName, 'Ratio', 'Target'], rows);
}
