import { readFileSync } from 'node:fs';
import { PROPERTY_AREA, type Root } from '../runtime/root';

/** The system's properties as init has last written them. */
export function readProperties(root: Root): Map<string, string> {
  return new Map(JSON.parse(readFileSync(root.resolve(PROPERTY_AREA), 'utf8')));
}
