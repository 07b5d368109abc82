// The built-in system's boot, and an app's start, against the start of a Node.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Binder, connectSystem } from 'zygote/system';
import { type Comparison, coldNode, formatTable, job, root } from './harness';

const [BOOTS, STARTS, QUIET_MS] = [15, 40, 100];

/** Resolves at `sys.boot_completed=1`, to the function that shuts the system down. */
async function boot(args: readonly string[]): Promise<() => Promise<unknown>> {
  const init = spawn(process.execPath, [join(root, 'dist/cli.js'), 'boot', ...args], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const ended = once(init, 'close');
  let log = '';
  await new Promise<void>((resolve, reject) => {
    init.stderr.on('data', (chunk) => {
      log = log.slice(-4000) + chunk;
      if (log.includes('sys.boot_completed=1')) resolve();
    });
    ended.then(() => reject(new Error(`the boot has failed:\n${log}`)));
  });
  return () => Promise.resolve(init.kill()).then(() => ended);
}

async function timeBoots(): Promise<Comparison> {
  const [zygote, baseline]: [number[], number[]] = [[], []];
  for (let round = 0; round <= BOOTS; round++) {
    await sleep(QUIET_MS);
    const start = performance.now();
    const shutDown = await boot([]);
    zygote.push(performance.now() - start);
    await shutDown();
    await sleep(QUIET_MS);
    const cold = performance.now();
    spawnSync(process.execPath, [job('empty')]);
    baseline.push(performance.now() - cold);
  }
  return {
    measure: 'zygote boot, to sys.boot_completed=1',
    unit: 'ms',
    target: 1 / 10,
    zygote: zygote.slice(1),
    baseline: baseline.slice(1),
  };
}

/** The app reads the monotonic clock in its first statement, and tells this process. */
const APP = `const now = process.hrtime.bigint();
exports.onStart = async (_, { serviceManager }) => (await serviceManager.getService('bench')).call('reached', now);`;

async function timeAppStarts(): Promise<Comparison> {
  const folder = mkdtempSync(join(tmpdir(), 'zygote-bench-'));
  cpSync(join(root, 'examples/system'), folder, { recursive: true });
  mkdirSync(join(folder, 'data/app/timed'), { recursive: true });
  writeFileSync(join(folder, 'data/app/timed/package.json'), '{ "name": "timed" }');
  writeFileSync(join(folder, 'data/app/timed/index.js'), APP);
  const shutDown = await boot(['--root', folder]);
  const [zygote, baseline]: [number[], number[]] = [[], []];
  try {
    const { serviceManager } = connectSystem(folder);
    let requested = 0n;
    await serviceManager.addService('bench', {
      reached: (_: unknown, now: bigint) => zygote.push(Number(now - requested) / 1e6),
    });
    const activities = (await serviceManager.getService('activity')) as Binder;
    for (let round = 0; round <= STARTS; round++) {
      await sleep(QUIET_MS);
      requested = process.hrtime.bigint();
      await activities.call('startActivity', 'timed');
      await activities.call('forceStopPackage', 'timed');
      await sleep(QUIET_MS);
      requested = process.hrtime.bigint();
      const cold = await coldNode(job('first-statement'));
      baseline.push(Number(BigInt(String(await cold.firstMessage())) - requested) / 1e6);
      await cold.finished();
    }
  } finally {
    await shutDown();
    rmSync(folder, { recursive: true });
  }
  return {
    measure: "A request to ActivityManager, to the app's first statement",
    unit: 'ms',
    target: 3,
    zygote: zygote.slice(1),
    baseline: baseline.slice(1),
  };
}

export async function* compareBoot(): AsyncGenerator<string> {
  yield formatTable('An empty Node', [await timeBoots(), await timeAppStarts()]);
}
