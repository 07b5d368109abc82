// The words for a preload that cannot be forked: what it has left, who started that, and the cure where one is known.
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { attempt } from '../core/attempt';
import type { Leftover, ResourceKind } from '../fork/census';
import type { Started, StartedKind } from '../fork/starters';
import type { Internal } from '../node/internals';
import { ownerOf, packageOf } from '../runtime/code-owner';

const LEFT: Record<ResourceKind, string> = {
  thread: 'thread',
  timer: 'timer',
  'idle timer': "unref'd timer",
  socket: 'socket (a connection, or a pipe to a helper process)',
  descriptor: 'pipe or other descriptor',
  file: 'file',
  handle: 'handle (a child process, watcher or port)',
  request: 'unfinished I/O request',
};

const STARTED: Record<StartedKind, string> = {
  Worker: 'Worker',
  process: 'helper',
  connection: 'connection',
  agent: 'HTTP connection',
  fetch: 'HTTP connection',
  server: 'server',
  timer: 'timer',
  thread: 'thread',
};

/** By package, or else by kind. */
const CURES = new Map(
  Object.entries({
    esbuild: 'End the warm-up with: await esbuild.stop()',
    'thread-stream':
      'A pino transport is a thread. Make the logger in each child: afterFork(() => { logger = pino({ transport }) })',
    sharp: 'Its threads cannot be stopped. Preload sharp, but process no image before the fork',
    agent:
      'A keep-alive agent holds on to it. End with: agent.destroy(), or http.globalAgent.destroy() and its twin in https',
    fetch: "fetch keeps it alive. Before the fork, ask with: fetch(url, { headers: { connection: 'close' } })",
  }),
);

const amount = (noun: string, count: number): string => `${count} ${count > 1 ? noun.replace(/( \(|$)/, 's$1') : noun}`;

/** Such as `a left 4 threads, 1 socket; b left 1 timer`. */
function tally(verb: string, pairs: readonly [subject: string, noun: string][]): string {
  const counts = new Map<string, Map<string, number>>();
  for (const [subject, noun] of pairs) {
    const nouns = counts.get(subject) ?? new Map<string, number>();
    counts.set(subject, nouns.set(noun, (nouns.get(noun) ?? 0) + 1));
  }
  const list = (nouns: Map<string, number>): string => [...nouns].map((pair) => amount(...pair)).join(', ');
  return [...counts].map(([subject, nouns]) => `${subject} ${verb} ${list(nouns)}`).join('; ');
}

export function describeLeftovers(leftovers: readonly Leftover[]): string {
  return tally(
    'left',
    leftovers.map(({ culprit, kind }) => [culprit, LEFT[kind]]),
  );
}

/** Native code comes in a package for each platform, which users know by the one that loads it. */
function loaderOfAddon(native: string): string {
  let name = native;
  const brings = (folder: string): boolean | undefined =>
    attempt(() => name in JSON.parse(readFileSync(`${folder}/package.json`, 'utf8')).optionalDependencies);
  for (const [path, addon] of Object.entries<Internal>((Module as Internal)._cache)) {
    for (let module = addon; module && path.endsWith('.node'); module = module.parent) {
      const owner = packageOf(module.filename ?? '');
      if (owner && brings(owner.folder)) name = owner.name;
    }
  }
  return name;
}

/** From the code that did it, outwards to the package that the user's code called. */
function ownersOf({ kind, files }: Started, project: string): string[] {
  const firstOwn = files.findIndex((file) => !packageOf(file));
  const owners = (firstOwn < 0 ? files : files.slice(0, Math.max(1, firstOwn))).map((file) => ownerOf(file, project));
  return kind === 'thread' ? owners.map(loaderOfAddon) : owners;
}

/** Whole sentences, or nothing. */
export function describeStarters(all: readonly Started[], leftovers: readonly Leftover[], project: string): string {
  const pairs: [string, string][] = [];
  const cures = new Set<string | undefined>();
  for (const started of all) {
    const owners = ownersOf(started, project);
    const subject = owners.length > 0 ? JSON.stringify(owners.at(-1)) : { fetch: 'fetch' }[started.kind as string];
    // An entry that has done it itself is named already.
    if (subject && !leftovers.every(({ culprit }) => culprit.includes(subject)))
      pairs.push([subject, STARTED[started.kind]]);
    cures.add([...owners, started.kind].map((key) => CURES.get(key)).find(Boolean));
  }
  return [tally('started', pairs), ...cures].flatMap((sentence) => (sentence ? `${sentence}. ` : [])).join('');
}
