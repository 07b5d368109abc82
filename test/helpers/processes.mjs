// What the process tests share. Everything made here is cleaned up when its test ends.
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';

export { childrenOf, descriptorsOf, isRunning, statusOf } from './proc.mjs';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const cli = join(root, 'dist/cli.js');
/** For fixtures, which lie outside the package. */
export const packagePath = join(root, 'dist/index.js');
export const runtimePath = join(root, 'dist/runtime.js');

export const BACKENDS = process.platform === 'linux' ? ['fork', 'spawn'] : ['spawn'];
export const api = createRequire(import.meta.url)(packagePath);

/** A folder holding `files`, given by relative path. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'zygote-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Copies this Node into `folder`, with the libraries that it finds beside itself. Returns the binary. */
export function copyNode(folder) {
  const bin = dirname(process.execPath);
  const place = (path) => join(folder, 'node/bin', relative(bin, path));
  const libraries = process.report.getReport().sharedObjects.filter((path) => path.startsWith(`${bin}/`));
  for (const path of [process.execPath, ...libraries]) cpSync(realpathSync(path), place(path));
  return place(process.execPath);
}

/** Code after which a Node reports the libuv that the variable UV names, as if its shared one had been replaced. */
export const OTHER_LIBUV = "Object.defineProperty(process.versions, 'uv', { value: process.env.UV });";

export async function start(options) {
  const zygote = await api.startZygote(options);
  onTestFinished(() => zygote.close());
  return zygote;
}

/** Forks a job with piped output and waits for its end. */
export async function run(zygote, job, args = [], options = {}) {
  const child = await zygote.fork(job, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const [stdout, stderr, status] = await Promise.all([text(child.stdout), text(child.stderr), child.exited]);
  return { stdout, stderr, ...status, pid: child.pid, pooled: child.pooled };
}

/** For a state that no event announces, such as the end of a process that is not our child. */
export const until = (condition, interval = 5) => vi.waitUntil(condition, { timeout: 30_000, interval });
