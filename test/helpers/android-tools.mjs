// Other people's tools and files, which the DEX tests are checked against.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { root, scratch } from './processes.mjs';

export const APKS = {
  apiDemos: join(root, 'test/tools/node_modules/android-apidemos/apks/ApiDemos-debug.apk'),
  settings: join(root, 'test/tools/node_modules/io.appium.settings/apks/settings_apk-debug.apk'),
};

/** Skips the test aloud if the program is absent, except in CI, which installs it. */
export function needsProgram(context, name) {
  if (process.env.CI || process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, name)))) return;
  console.warn(`skipping "${context.task.name}": ${name} is not installed`);
  context.skip(`${name} is not installed`);
}

/** Assembles classes with smali, and returns the path of the DEX file. */
export function assemble(classes, api) {
  const folder = scratch(Object.fromEntries(classes.map((text, index) => [`source/${index}.smali`, text])));
  execFileSync('smali', ['assemble', '--api', String(api), '-o', 'classes.dex', 'source'], { cwd: folder });
  return join(folder, 'classes.dex');
}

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
