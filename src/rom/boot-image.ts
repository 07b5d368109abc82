import { readFileSync, statSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';

const MAX_IMAGE_BYTES = 256 * 1024 * 1024;

/** The text of the ramdisk's files, if the image has one that is gzipped. */
export function readRamdisk(path: string): string {
  try {
    const image = statSync(path).size <= MAX_IMAGE_BYTES ? readFileSync(path) : Buffer.alloc(0);
    const [kernelSize = 0, size = 0, page = 0] = [8, 16, 36].map((offset) => image.readUInt32LE(offset));
    const start = page * (1 + Math.ceil(kernelSize / page));
    const options = { maxOutputLength: MAX_IMAGE_BYTES, finishFlush: constants.Z_SYNC_FLUSH };
    return gunzipSync(image.subarray(start, start + size), options).toString('latin1');
  } catch {
    return '';
  }
}
