// Forking rests on facts that Node does not promise, so each way to start a Node proves them once, in the self-test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { release } from 'node:os';
import { koffi } from '../linux/ffi';
import { checkCanSpawn } from '../linux/resource-limits';
import { stampOfBuild } from '../node/build-stamp';
import { describeNode, findCacheFile, removeCacheFile, writeCacheFile } from '../node/cache-files';
import { describeExit } from '../protocol/ending';
import { findUnforkableOption, listNodeOptions, type NodeSetup, nameNodeOptions } from './node-options';
import { START_LIMIT_MS } from './vm-options';

/** Read by Node, its libraries or the dynamic linker before any script runs. */
const START_UP_VARIABLE = /^(?:NODE_(?!ENV$)|UV_|OPENSSL_|LD_|MALLOC_|GLIBC_|ZYGOTE_(?:HUGE_PAGES|FROZEN_HEAP)$)/;
const CONFINEMENT = /^(?:Seccomp\w*:|NoNewPrivs:|CapEff:|Max (?:address space|data size|stack size)).*/gm;
/** The self-test keeps its own time limit. This is for one that cannot. */
const GRACE_MS = 5000;

export const LOADER_THREAD = 'module hooks run in a thread, as those of --loader and module.register do';

function findVerdict(setup: NodeSetup): string | undefined {
  const env = setup.env ?? process.env;
  const names = Object.keys(env).filter((name) => START_UP_VARIABLE.test(name));
  const options = listNodeOptions(setup);
  return findCacheFile('self-test', [
    [stampOfBuild(), describeNode(), koffi().version, release()],
    ['status', 'limits'].map((name) => readFileSync(`/proc/self/${name}`, 'latin1').match(CONFINEMENT)),
    names.sort().map((name) => `${name}=${env[name]}`),
    // An option may name a file.
    options.length > 0 && [options, setup.cwd],
  ]);
}

/** Resolves to why it has failed, if it has. */
async function runSelfTest({ execArgv, env, cwd }: NodeSetup, signal?: AbortSignal): Promise<string | undefined> {
  const given = env ?? process.env;
  checkCanSpawn(1);
  // The user's options are for the zygote that it starts. A coverage report of it would pass for the user's.
  const own = { NODE_OPTIONS: undefined, NODE_V8_COVERAGE: undefined, ZYGOTE_NODE_OPTIONS: given.NODE_OPTIONS };
  const test = spawn(process.execPath, [`${__dirname}/self-test.js`, ...execArgv], {
    cwd,
    env: Object.setPrototypeOf(own, given),
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const stop = (): boolean => test.kill();
  const timer = setTimeout(() => test.kill('SIGKILL'), START_LIMIT_MS + GRACE_MS);
  signal?.addEventListener('abort', stop);
  let output = '';
  test.stdout?.on('data', (chunk) => {
    output += chunk;
  });
  try {
    const [code, ending] = await once(test, 'close');
    return code === 0 ? undefined : output.trim() || describeExit({ code, signal: ending });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
  }
}

/** Returns a function that takes the verdict back. With nowhere to remember it, the test runs each time. */
export async function proveForkWorks(
  setup: NodeSetup,
  hasFallback: boolean,
  signal?: AbortSignal,
): Promise<() => void> {
  const option = findUnforkableOption(setup);
  if (option !== undefined)
    throw new Error(`cannot fork under the Node option ${option}, whose thread a child would lack`);
  const file = findVerdict(setup);
  if (file === undefined || !existsSync(file)) {
    const why = await runSelfTest(setup, signal);
    signal?.throwIfAborted();
    // Jobs that only `require` work all the same.
    if (!hasFallback && why?.includes(LOADER_THREAD)) {
      return proveForkWorks(
        { ...setup, execArgv: [], env: { ...(setup.env ?? process.env), NODE_OPTIONS: '' } },
        true,
        signal,
      );
    }
    if (why !== undefined)
      throw new Error(nameNodeOptions(setup, `cannot fork Node ${process.version}: its self-test ${why}`));
    if (file !== undefined) writeCacheFile('self-test', file, `${process.execPath} ${process.version} passed\n`);
  }
  return () => file !== undefined && removeCacheFile(file);
}
