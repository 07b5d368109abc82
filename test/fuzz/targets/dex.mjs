// DEX files, which are indexed, linked and initialized, against the benchmark's reader in plain JS.
import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { indexAndLink } from '../../../bench/dex-baseline';
import { ClassState, ClassTable } from '../../../src/core/class-table';
import { linkErrorOf } from '../../../src/core/link-errors';
import { pick, randomBelow } from '../../helpers/random.mjs';
import { dexErrorKind, dexSeeds, repairDex } from '../dex-seeds.mjs';
import { mutateBytes, oneIn } from '../mutate.mjs';

const SEEDS = dexSeeds(500);
const MAX_SCREEN_BYTES = 1024 * 1024;

function checkSizes(table, file) {
  const expected = [...indexAndLink([file]).values()];
  strictEqual(table.size, expected.length);
  for (const [id, { codeBytes, fields, methods, staticInitializers, natives }] of expected.entries()) {
    const sizes = { codeBytes, fields, methods, staticInitializers, natives: natives.length };
    deepStrictEqual(table.dexClass(id).sizes, sizes);
  }
}

function checkLinking(random, table, reached) {
  const order = [...table.load(randomBelow(random, table.size))];
  if (oneIn(random, 16)) table.freeze();
  order.push(...table.load(0, table.size));
  for (let id = 0; id < table.size; id++) {
    const [dex, place] = [table.dexClass(id), order.indexOf(id)];
    strictEqual(table.find(table.nameOf(id)), id);
    strictEqual(dex.natives.length, dex.sizes.natives);
    strictEqual(table.stateOf(id), place < 0 ? ClassState.Error : ClassState.Resolved);
    if (place < 0) reached(`${linkErrorOf(table, id).name}, link fault ${dex.linkFault.fault}`, 'accepted');
    else
      ok(
        dex.supertypes.every((other) => order.lastIndexOf(other, place) >= 0),
        'supertypes are loaded first',
      );
  }
  const initialized = order.toReversed().flatMap((id) => [...table.initialize(id)]);
  deepStrictEqual(initialized.sort(), order.sort());
}

/** Its classes are hidden by the first file's, or are the supertypes that those lack. */
function addSecond(table, file) {
  try {
    table.addDex(file, 1);
  } catch (error) {
    dexErrorKind(error);
  }
}

let screen = new ClassTable();

/** A new table costs more than all the rest, so files are first tried on a used one. */
function isRefused(file, isContainer, reached) {
  if (screen.memoryBytes > MAX_SCREEN_BYTES) screen = new ClassTable();
  const { size } = screen;
  try {
    screen.addDex(file, 0);
    return false;
  } catch (error) {
    reached(dexErrorKind(error));
    ok(isContainer || screen.size === size, 'a refused file adds no class');
    return true;
  }
}

export function run(random, reached) {
  const changed = mutateBytes(random, pick(random, SEEDS), pick(random, [1, 4, 4]));
  const file = oneIn(random, 32) ? changed : repairDex(changed);
  const isContainer = file.toString('latin1', 4, 7) === '041';
  if (isRefused(file, isContainer, reached)) return;
  const table = new ClassTable();
  table.addDex(file, 0);
  if (!isContainer) checkSizes(table, file);
  if (oneIn(random, 8)) addSecond(table, pick(random, SEEDS));
  if (table.size > 0) checkLinking(random, table, reached);
}
