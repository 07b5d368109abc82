// npm run bench [-- parts]
import { compareBoot } from './boot';
import { compareInBrowser } from './browser';
import { compareCoreWithJs } from './core';
import { compareClassTable } from './dex';
import { compareWithFork } from './fork';
import { describeMachine } from './harness';
import { measureIdleCosts } from './idle';
import { compareLinting } from './lint';
import { compareWithPeers } from './peers/index';
import { checkSelfTimes } from './profile-js';
import { compareCommands } from './run';

/** Each yields its tables. */
const PARTS: Record<string, () => AsyncGenerator<string>> = {
  peers: compareWithPeers,
  fork: compareWithFork,
  idle: measureIdleCosts,
  lint: compareLinting,
  run: compareCommands,
  core: compareCoreWithJs,
  dex: compareClassTable,
  profile: checkSelfTimes,
  boot: compareBoot,
  browser: compareInBrowser,
};

async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown) throw new Error(`there is no part "${unknown}". There are: ${Object.keys(PARTS).join(', ')}.`);
  const tables: string[] = [];
  for (const [name, measure] of Object.entries(PARTS)) {
    if (names.length === 0 || names.includes(name)) for await (const table of measure()) tables.push(table);
  }
  console.log(`\n${describeMachine()}. Medians, with the 10th to 90th percentile.\n\n${tables.join('\n\n')}`);
}

void main(process.argv.slice(2));
