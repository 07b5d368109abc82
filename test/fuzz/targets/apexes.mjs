// Packed APEXes up to their image, which is for other programs to read, and the class paths inside them.
import { deepStrictEqual, ok } from 'node:assert';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openApex } from '../../../src/rom/apex';
import { parseFragment } from '../../../src/rom/fragments';
import { Scratch } from '../../../src/rom/scratch';
import { apexOf, compress, fragment } from '../../helpers/apex.mjs';
import { pick } from '../../helpers/random.mjs';
import { mutateBytes, oneIn } from '../mutate.mjs';
import { ownErrors } from '../own-errors.mjs';

const JARS = ['/system/framework/a.jar', ['/apex/b/javalib/b.jar', '31', '34']];
const FRAGMENT = fragment(1, ...JARS);
const PLAIN = apexOf('com.android.art', Buffer.from('no image'));
const APEXES = [PLAIN, compress(PLAIN)];
const kindOf = ownErrors([
  ...['no whole protocol buffer', 'neither ext4 nor EROFS', 'it has no apex_payload', '^it is (?:no zip|a|binary)'],
  ...['Zip64', 'is corrupt', 'truncated', 'encrypted', 'compression method', 'would inflate', 'does not inflate'],
]);

const folder = mkdtempSync(join(tmpdir(), 'zygote-fuzz-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

export async function run(random, reached) {
  if (oneIn(random, 8)) {
    const file = join(folder, 'a.apex');
    writeFileSync(file, mutateBytes(random, pick(random, APEXES)));
    const { name, content } = await openApex(file, new Scratch(folder));
    ok(name !== '');
    return reached(kindOf(content));
  }
  const bytes = mutateBytes(random, FRAGMENT);
  try {
    const jars = parseFragment(bytes, 'BOOTCLASSPATH', 33);
    if (FRAGMENT.equals(bytes))
      deepStrictEqual(
        jars,
        JARS.map((jar) => [jar].flat()[0]),
      );
  } catch (error) {
    reached(kindOf(error));
  }
}
