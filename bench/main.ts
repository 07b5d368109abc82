// npm run bench [-- parts]
import { spawnSync } from 'node:child_process';
import { compareBoot } from './boot';
import { compareInBrowser } from './browser';
import { compareCoreWithJs } from './core';
import { compareClassTable } from './dex';
import { compareWithFork } from './fork';
import { describeMachine, INSTALLER_VARIABLES } from './harness';
import { measureIdleCosts } from './idle';
import { compareLinting } from './lint';
import { compareWithPeers } from './peers/index';
import { comparePreloadSizes } from './preload-size';
import { checkSelfTimes } from './profile-js';
import { compareQueues } from './queue';
import { compareCommands } from './run';
import { measureSerialCost } from './serial';
import { compareTypedLinting } from './typed-lint';
import { comparePools } from './vitest';

/** Each yields its tables. */
const PARTS: Record<string, () => AsyncGenerator<string>> = {
  peers: compareWithPeers,
  fork: compareWithFork,
  size: comparePreloadSizes,
  serial: measureSerialCost,
  idle: measureIdleCosts,
  lint: compareLinting,
  run: compareCommands,
  typed: compareTypedLinting,
  vitest: comparePools,
  queue: compareQueues,
  core: compareCoreWithJs,
  dex: compareClassTable,
  profile: checkSelfTimes,
  boot: compareBoot,
  browser: compareInBrowser,
};

/** A process of its own, so that no part meets the heap and the type feedback of another. */
function measureApart(name: string): string {
  const { status, stdout } = spawnSync(process.execPath, [__filename, '--part', name], {
    env: { ...process.env, ...INSTALLER_VARIABLES },
    stdio: ['ignore', 'pipe', 2],
  });
  if (status !== 0) throw new Error(`the part "${name}" has failed`);
  return String(stdout);
}

async function main(names: string[]): Promise<void> {
  if (names[0] === '--part') {
    for await (const table of PARTS[names[1] as string]?.() ?? []) console.log(`\n${table}`);
    return;
  }
  const all = Object.keys(PARTS);
  const unknown = names.find((name) => !all.includes(name));
  if (unknown) throw new Error(`there is no part "${unknown}". There are: ${all.join(', ')}.`);
  const tables = (names.length > 0 ? names : all).map(measureApart);
  console.log(`\n${describeMachine()}. Medians, with the 10th to 90th percentile.\n${tables.join('')}`);
}

void main(process.argv.slice(2));
