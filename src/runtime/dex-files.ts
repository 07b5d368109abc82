// What the core's reading of DEX files needs from Node.
import { readFileSync, statSync } from 'node:fs';
import { inflateRawSync } from 'node:zlib';
import type { Inflate } from '../core/archive';
import { DexError } from '../core/dex-faults';

const MAX_FILE_BYTES = 2 ** 31 - 1;
const MIN_CHUNK = 64;

export const inflate: Inflate = (compressed, size) =>
  inflateRawSync(compressed, { maxOutputLength: size, chunkSize: Math.max(MIN_CHUNK, size + 1) });

/** `name` is what errors call it. */
export function readJar(path: string, name: string): Uint8Array {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new DexError(`${name}: there is no such file`);
  if (stats.size > MAX_FILE_BYTES) throw new DexError(`${name}: it has ${stats.size} bytes, and the limit is 2 GiB`);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new DexError(`${name}: it cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
}
