// Runs under strace: `traced.js PEER COUNT FOLDER`. The path that it looks for marks where the counting starts and ends.
import { existsSync } from 'node:fs';
import { awaitQuiet } from '../harness';
import { forkserver, limit } from './native-peers';
import { nodePeers } from './node-peers';

async function main([name, count, folder = '']: string[]): Promise<void> {
  const peer = [...nodePeers(), forkserver, limit].find((candidate) => candidate.name === name);
  if (!peer) throw new Error(`there is no peer "${name}"`);
  const { use, close } = await peer.empty(folder);
  // The first lot warms it up. Each starts and ends with the pool in the same state.
  for (let lot = 0; lot < 2; lot++) {
    await use(Number(count));
    existsSync(`${folder}/mark`);
  }
  await awaitQuiet();
  await close();
}

void main(process.argv.slice(2));
