// Installs and builds, as far as that has not been done since the last change. Every npm script starts with it.
import { execFileSync, execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @param {string} path @returns {number} */
function lastChange(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => lastChange(join(path, name))));
}

/** On Windows npm is a batch file, which takes a shell. @param {'node' | 'npm'} command @param {string[]} args */
function run(command, args) {
  console.error(`> ${[command, ...args].join(' ')}`);
  if (command === 'npm') execSync(['npm', ...args].join(' '), { stdio: ['ignore', 2, 2] });
  else execFileSync(process.execPath, args, { stdio: ['ignore', 2, 2] });
}

const tools = ['test/tools', 'test/tools/vitest-4', 'test/tools/vitest-5'];
for (const folder of ['.', ...(process.argv.includes('--tools') ? tools : [])]) {
  if (lastChange(`${folder}/package-lock.json`) > lastChange(`${folder}/node_modules/.package-lock.json`)) {
    run('npm', ['ci', '--prefix', folder, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
  }
}

const sources = [
  'assembly',
  'src',
  'bench',
  'scripts',
  'examples/system',
  'asconfig.json',
  'node_modules/.package-lock.json',
];
// The build writes the types last.
if (Math.max(...sources.map(lastChange)) > lastChange('dist/types/index.d.ts')) run('node', ['scripts/build.mjs']);
