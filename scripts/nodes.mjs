// Installs other Nodes into .cache/.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** @typedef {'conda-forge' | 'npm'} Source */

/** Each leaves a `bin/node` under the prefix. @type {Record<Source, (version: string, prefix: string, libuv?: string) => void>} */
const INSTALLERS = {
  // As in Linux distributions, V8 is in a shared libnode, and libuv and OpenSSL are libraries of their own.
  'conda-forge'(version, prefix, libuv) {
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    const packages = [`nodejs=${version}`, ...(libuv ? [`libuv=${libuv}`] : [])];
    run('micromamba', ['create', '--quiet', '--yes', '--prefix', prefix, ...channel, ...packages]);
  },
  // A third party's copy of the binaries of nodejs.org, which have all that linked in.
  npm(version, prefix) {
    const flags = ['--no-save', '--no-package-lock', '--ignore-scripts', '--no-audit', '--no-fund'];
    run('npm', ['install', '--prefix', prefix, ...flags, `node-linux-${process.arch}@${version}`]);
    symlinkSync(`node_modules/node-linux-${process.arch}/bin`, `${prefix}/bin`);
  },
};

/** @param {string} command @param {string[]} args */
function run(command, args) {
  execFileSync(command, args, { stdio: 'inherit' });
}

export const hasMicromamba = () => !spawnSync('micromamba', ['--version']).error;

/** Returns the binary. @param {Source} from @param {string} version @param {string} [libuv] */
export function installNode(from, version, libuv) {
  const name = `node-${version}${libuv ? `-libuv-${libuv}` : ''}-${from}`;
  const prefix = fileURLToPath(new URL(`../.cache/${name}`, import.meta.url));
  if (!existsSync(`${prefix}/bin/node`)) INSTALLERS[from](version, prefix, libuv);
  return `${prefix}/bin/node`;
}
