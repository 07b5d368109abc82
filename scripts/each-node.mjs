// Runs a script on each supported Node that is newer than 20, and with --with-current on this one first.
// They come from conda-forge where micromamba is installed, and otherwise from npm. NODES_FROM chooses.
import { execFileSync, spawnSync } from 'node:child_process';
import { delimiter, dirname } from 'node:path';
import { hasMicromamba, installNode } from './nodes.mjs';

const VERSIONS = {
  'conda-forge': ['22.22.3', '24.16.0', '26.10.0'],
  npm: ['22.24.0', '24.24.0', '26.15.1'],
};

const from = process.env.NODES_FROM || (hasMicromamba() ? 'conda-forge' : 'npm');
if (from !== 'conda-forge' && from !== 'npm') {
  console.error(`NODES_FROM must be ${Object.keys(VERSIONS).join(' or ')}, but is "${from}"`);
  process.exit(2);
}

const args = process.argv.slice(2);
const current = args[0] === '--with-current' && args.shift() ? [process.execPath] : [];
for (const node of [...current, ...VERSIONS[from].map((version) => installNode(from, version))]) {
  console.log(`\nNode ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}`);
  const env = { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` };
  if (spawnSync(node, args, { stdio: 'inherit', env }).status !== 0) process.exitCode = 1;
}
