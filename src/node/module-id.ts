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
