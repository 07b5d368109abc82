// The packing of an APEX. It does not import vitest, so the fuzzer can use it too.
import { zip } from './zip.mjs';

/** A field of a protocol buffer, of under 128 bytes. */
const field = (number, content) => Buffer.concat([Buffer.of(8 * number + 2, content.length), Buffer.from(content)]);

export const manifest = (name) => field(1, name);

/** Each jar is a path, or a path with the least and the most SDK version. */
export const fragment = (kind, ...jars) =>
  Buffer.concat(
    jars.map((jar) => {
      const [path, ...versions] = [jar].flat();
      return field(
        1,
        Buffer.concat([field(1, path), Buffer.of(16, kind), ...versions.map((text, index) => field(3 + index, text))]),
      );
    }),
  );

export const apexOf = (name, image) =>
  zip({ 'apex_manifest.pb': manifest(name), 'apex_payload.img': { content: image, stored: true } });

export const compress = (apex) => zip({ original_apex: apex });
