// Runs one script under plain Node and in a zygote's child, in the same folder.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from './processes.mjs';

/** What a run has left in the folder, which is taken away. A log is read, and another file only measured. */
export function takeNewFiles(cwd, kept) {
  const names = readdirSync(cwd).filter((name) => !kept.includes(name));
  const describe = (path) => (path.endsWith('.log') ? readFileSync(path, 'utf8') : statSync(path).size > 0);
  const files = Object.fromEntries(names.map((name) => [name, describe(join(cwd, name))]));
  for (const name of names) rmSync(join(cwd, name), { recursive: true });
  return files;
}

/** Checks that output, status and files are the same, and returns them. */
export async function expectAsNode(zygote, cwd, script, { env = process.env } = {}) {
  const kept = readdirSync(cwd);
  const withFiles = ({ stdout, stderr, code, signal }) => {
    return { stdout, stderr: stderr.replace(/node:\d+\)/g, 'node)'), code, signal, files: takeNewFiles(cwd, kept) };
  };
  const node = spawnSync(process.execPath, [script], { cwd, env, encoding: 'utf8' });
  const plain = withFiles({ ...node, code: node.status });
  expect(withFiles(await run(zygote, `./${script}`, [], { cwd, env }))).toEqual(plain);
  return plain;
}
