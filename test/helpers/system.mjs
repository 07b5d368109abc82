// A booted system in a scratch root.
import { cpSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { childrenOf, cli, root, scratch } from './processes.mjs';
import { launch, runCli } from './wire.mjs';

export const BOOTED = 'sys.boot_completed=1 after';
export const systemPath = join(root, 'dist/system.js');
export const { connectSystem } = createRequire(import.meta.url)(systemPath);

export const descendantsOf = (pid) => childrenOf(pid).flatMap((child) => [child, ...descendantsOf(child)]);
export const socketsIn = (folder) => readdirSync(join(folder, 'dev/socket'));

/** The built-in system, with `files` over it. */
export function builtInRoot(files = {}) {
  const folder = scratch(files);
  cpSync(join(root, 'examples/system'), folder, { recursive: true, force: false });
  return folder;
}

export function boot(folder, args = [], options = {}) {
  const system = launch(process.execPath, [cli, 'boot', '--root', folder, ...args], options);
  const tool = (...words) => runCli([...words, '--root', folder]);
  return Object.assign(system, {
    folder,
    tool,
    /** The pid of the process of that name. */
    pidOf: (name) => JSON.parse(tool('ps', '--json').stdout).find((found) => found.name === name)?.pid,
    /** Forgets the log so far, and does `action`. */
    anew(action) {
      system.log = '';
      return action();
    },
  });
}

export async function booted(files, args) {
  const system = boot(builtInRoot(files), args);
  await system.logged(BOOTED);
  return system;
}

export const app = (name, code, android = {}) => ({
  [`data/app/${name}/package.json`]: JSON.stringify({ name, android }),
  [`data/app/${name}/index.js`]: code,
});
