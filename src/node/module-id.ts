// One name for a module, whichever loader speaks of it: its path, or else its URL, such as `node:fs`.
import { isBuiltin } from 'node:module';
import { fileURLToPath } from 'node:url';

const paths = new Map<string, string>();

export function moduleAt(location: string): string {
  if (!location.startsWith('file:')) return isBuiltin(location) ? location.replace(/^(?:node:)?/, 'node:') : location;
  const path = paths.get(location) ?? fileURLToPath(location);
  paths.set(location, path);
  return path;
}

export const pathOf = (location: string): string => (location.startsWith('file:') ? fileURLToPath(location) : location);

const NEEDS_IMPORT = ['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE'];

/** Whether `require` has refused a module that `import` can load. */
export const needsImport = (error: unknown): boolean =>
  NEEDS_IMPORT.includes((error as NodeJS.ErrnoException)?.code ?? '');
