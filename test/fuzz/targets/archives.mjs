// JARs, stored and deflated, with one DEX file or several.
import { deepStrictEqual, ok } from 'node:assert';
import { ClassTable } from '../../../src/core/class-table';
import { DexPath, readDexFiles } from '../../../src/core/dex-path';
import { JniTable } from '../../../src/core/jni-table';
import { inflate } from '../../../src/runtime/dex-files';
import { pick, randomBelow, seededRandom } from '../../helpers/random.mjs';
import { zip } from '../../helpers/zip.mjs';
import { dexErrorKind, dexSeeds } from '../dex-seeds.mjs';
import { mutateBytes, oneIn, overwrite } from '../mutate.mjs';

const DEX_FILES = dexSeeds(20);
const NAMES = [['classes.dex'], ['classes.dex', 'classes2.dex'], ['a/B.class', 'classes.dex'], ['classes.dex', 'x']];
const SEEDS = Array.from({ length: 100 }, (_, seed) => {
  const random = seededRandom(seed);
  const entries = pick(random, NAMES).map((name) => [
    name,
    { content: pick(random, DEX_FILES), stored: oneIn(random, 2) },
  ]);
  const contents = entries.filter(([name]) => name.endsWith('.dex')).map(([, { content }]) => content);
  return { archive: zip(Object.fromEntries(entries)), contents };
});

/** Most of an archive is content, so most changes are aimed at a header or at the directory. */
function mutateArchive(random, archive) {
  const kind = randomBelow(random, 4);
  if (kind === 0) return mutateBytes(random, archive);
  const bytes = Buffer.from(archive);
  overwrite(random, kind === 1 ? bytes.subarray(2, 30) : bytes.subarray(bytes.readUInt32LE(bytes.length - 6)));
  return bytes;
}

export async function run(random, reached) {
  const { archive, contents } = pick(random, SEEDS);
  const bytes = mutateArchive(random, archive);
  const isIntact = bytes.equals(archive);
  const files = [];
  try {
    for await (const [, dex] of readDexFiles('a.jar', bytes, inflate)) files.push(dex);
    // Two new WASM instances cost several times as much as the rest.
    if (!isIntact && oneIn(random, 32))
      await new DexPath(new ClassTable(), new JniTable(), inflate).add('a.jar', bytes);
  } catch (error) {
    reached(dexErrorKind(error));
    ok(error.message.startsWith('a.jar'), `an error without the file's name: ${error.message}`);
  }
  if (isIntact) deepStrictEqual(files, contents);
  const size = files.reduce((sum, { length }) => sum + length, 0);
  ok(size <= 2 ** 20 + 100 * bytes.length, `${bytes.length} bytes have inflated to ${size}`);
}
