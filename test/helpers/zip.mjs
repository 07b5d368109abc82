import { deflateRawSync } from 'node:zlib';

/** A zip archive. An entry is its content, or { content, stored, size } to store it or to lie about its size. */
export function zip(entries) {
  const [parts, directory] = [[], []];
  let offset = 0;
  for (const [name, given] of Object.entries(entries)) {
    const { content, stored = false, size = content.length } = given.content ? given : { content: given };
    const data = stored ? Buffer.from(content) : deflateRawSync(content);
    const shared = Buffer.alloc(26);
    shared.writeUInt16LE(stored ? 0 : 8, 4);
    shared.writeUInt32LE(data.length, 14);
    shared.writeUInt32LE(size, 18);
    shared.writeUInt16LE(name.length, 22);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(offset, 10);
    directory.push(Buffer.from('PK\x01\x02\0\0'), shared, place, Buffer.from(name));
    parts.push(Buffer.from('PK\x03\x04'), shared, Buffer.from(name), data);
    offset += 30 + name.length + data.length;
  }
  const end = Buffer.from('PK\x05\x06'.padEnd(22, '\0'));
  end.writeUInt16LE(directory.length / 4, 10);
  end.writeUInt32LE(Buffer.concat(directory).length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...parts, ...directory, end]);
}
