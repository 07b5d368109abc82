import type { Inflate } from '../../../src/core/archive';

/** The stream inflates a whole chunk at once, and deflate expands at most about 1000 times. */
const CHUNK_BYTES = 16 * 1024;

export const inflate: Inflate = async (compressed, size) => {
  let read = 0;
  const chunks = new ReadableStream<BufferSource>({
    pull(controller) {
      if (read >= compressed.length) return controller.close();
      controller.enqueue(compressed.slice(read, read + CHUNK_BYTES));
      read += CHUNK_BYTES;
    },
  });
  const content = new Uint8Array(size);
  let written = 0;
  const sink = new WritableStream<Uint8Array>({
    write(chunk) {
      if (written + chunk.length > size) throw new RangeError(`the data inflates to more than ${size} bytes`);
      content.set(chunk, written);
      written += chunk.length;
    },
  });
  await chunks.pipeThrough(new DecompressionStream('deflate-raw')).pipeTo(sink);
  return content.subarray(0, written);
};
