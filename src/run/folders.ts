// Where a run is: its folder, those above it, and its project.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';

export function* ancestorsOf(folder: string): Generator<string> {
  for (let current = folder; ; current = dirname(current)) {
    yield current;
    if (dirname(current) === current) return;
  }
}

/** The nearest folder with a package.json, or else the folder itself. */
export function findProject(cwd: string): string {
  for (const folder of ancestorsOf(cwd)) if (existsSync(`${folder}/package.json`)) return folder;
  return cwd;
}

/** Undefined if the folder has been deleted. */
export function currentFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}
