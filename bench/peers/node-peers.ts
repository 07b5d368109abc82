// The ways that Node and its libraries offer, each set up to do its best.
import { execFileSync, type ForkOptions } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { startZygote } from 'zygote';
import { forkedFrom, job, nodeWith, nodeWithCompileCache, root, type Starter, versionOf } from '../harness';
import { CONCURRENCY, inBulk, type Opened, type Peer } from './peer';

const TYPESCRIPT = 'needs-typescript';

/** `open` gets the name of the job that it will be asked to start. */
function processPeer(name: string, open: (job: string, folder: string) => Promise<Opened<Starter>>): Peer {
  return {
    name,
    isolation: 'process',
    async withTypeScript(folder) {
      const { use: start, close } = await open(TYPESCRIPT, folder);
      const use = async (): Promise<unknown> => {
        const running = await start(job(TYPESCRIPT));
        const [reached] = await Promise.all([running.firstMessage(), running.finished()]);
        return reached;
      };
      return { use, close };
    },
    async empty(folder) {
      const { use: start, close } = await open('empty', folder);
      return { use: inBulk(async () => (await start(job('empty'))).finished()), close };
    },
  };
}

const zygotePeer = (name: string, backend: 'fork' | 'spawn'): Peer =>
  processPeer(name, async (script) => {
    const zygote = await startZygote({ cwd: root, backend, preload: script === TYPESCRIPT ? ['typescript'] : [] });
    return { use: forkedFrom(zygote), close: () => zygote.close() };
  });

const coldPeer = (name: string, options: (job: string, folder: string) => ForkOptions): Peer =>
  processPeer(name, async (script, folder) => ({ use: nodeWith(options(script, folder)), close() {} }));

/** A snapshot is built from one file, which cannot `require` another. */
function buildSnapshot(script: string, folder: string): ForkOptions {
  const [entry, blob] = ['js', 'blob'].map((ending) => join(folder, `${script}.${ending}`)) as [string, string];
  const library = script === TYPESCRIPT ? readFileSync(createRequire(job(script)).resolve('typescript'), 'utf8') : '';
  writeFileSync(
    entry,
    `const held = { exports: {} };\n((module) => {\n${library}\n})(held);
    require('v8').startupSnapshot.setDeserializeMainFunction(() => {
      const require = () => held.exports;\n${readFileSync(job(script), 'utf8')}
    });`,
  );
  execFileSync(process.execPath, ['--no-warnings', '--snapshot-blob', blob, '--build-snapshot', entry]);
  return { execArgv: ['--snapshot-blob', blob] };
}

const worker: Peer = {
  name: 'new Worker',
  isolation: 'thread',
  withTypeScript: async () => ({
    async use() {
      const thread = new Worker(job('needs-typescript-worker'));
      const [[reached]] = await Promise.all([once(thread, 'message'), once(thread, 'exit')]);
      return reached;
    },
    close() {},
  }),
  empty: async () => ({ use: inBulk(() => once(new Worker(job('empty')), 'exit')), close() {} }),
};

/** Its workers load the task's file before they are given a task, and it keeps as many as the zygote's pool does. */
function tinypool(name: string, isolateWorkers: boolean): Peer {
  const open = async (task: string): Promise<Opened<() => Promise<unknown>>> => {
    const { Tinypool } = createRequire(join(root, 'test/tools/package.json'))('tinypool');
    const threads = Math.max(4, CONCURRENCY);
    const pool = new Tinypool({ filename: job(task), isolateWorkers, minThreads: threads, maxThreads: threads });
    return { use: () => pool.run(), close: () => pool.destroy() };
  };
  return {
    name,
    isolation: isolateWorkers ? 'thread' : 'none',
    withTypeScript: () => open('needs-typescript-task'),
    empty: () => open('empty-task').then(({ use, close }) => ({ use: inBulk(use), close })),
  };
}

function compileCache(): Peer {
  const execPath = nodeWithCompileCache();
  const other = execPath && execPath !== process.execPath ? `, Node ${versionOf(execPath)}` : '';
  const peer = coldPeer(`compile cache${other}`, (_, folder) => ({
    execPath,
    env: { ...process.env, NODE_COMPILE_CACHE: join(folder, 'cache') },
  }));
  return { ...peer, absence: !execPath && 'it needs Node 22, which "npm run test:nodes" installs' };
}

export const zygote = zygotePeer('zygote', 'fork');
export const spawn = zygotePeer('zygote, spawn backend', 'spawn');
export const cold = coldPeer('child_process.fork', () => ({}));

export const nodePeers = (): Peer[] => [
  zygote,
  spawn,
  cold,
  compileCache(),
  coldPeer('start-up snapshot', buildSnapshot),
  worker,
  tinypool('Tinypool, a fresh worker per task', true),
  tinypool('Tinypool, reused workers', false),
];
