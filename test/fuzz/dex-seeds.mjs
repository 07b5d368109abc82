// Small DEX files of every version, with hierarchies that link and hierarchies that do not.
import { OBJECT, sealDex, writeDex } from '../../bench/dex-writer';
import { DexError } from '../../src/core/dex-faults';
import { pick, randomBelow, seededRandom } from '../helpers/random.mjs';
import { oneIn, some } from './mutate.mjs';

const NAMES = ['La/A;', 'La/é日;', 'Lb/C$1;', `Lb/${'Long'.repeat(5)};`, 'LE;'];
const CLASS_FLAGS = [1, 1, 1, 0, 0x11, 0x601, 0x601, 0x600];
const METHOD_FLAGS = [1, 1, 0x11, 0x10, 0x101, 0x401, 0x10008];
const SIGNATURES = [['V'], ['I', '[B', 'La/A;']];
const [FIELD_IDS, METHOD_IDS, CLASS_DEFS, CLASS_DATA] = [0x50, 0x58, 0x60, 24];

function someClasses(random) {
  const method = () => ({
    name: pick(random, 'fé'),
    types: pick(random, SIGNATURES),
    flags: pick(random, METHOD_FLAGS),
  });
  const classes = NAMES.slice(randomBelow(random, 4)).map((descriptor, index, names) => {
    const supertype = () => (oneIn(random, 12) ? pick(random, names) : pick(random, names.slice(0, index)));
    return {
      descriptor,
      superclass: oneIn(random, 2) ? OBJECT : supertype(),
      interfaces: [...new Set(some(random, pick(random, [0, 2]), supertype))].filter(Boolean),
      flags: pick(random, CLASS_FLAGS),
      methods: some(random, 2, method),
    };
  });
  return [{ descriptor: OBJECT, superclass: null }, ...classes];
}

/** The writer makes neither fields nor handlers, so the last class gets members that have both. */
function addFieldsAndTries(file) {
  const padded = Buffer.concat([file, Buffer.alloc(-file.length & 3)]);
  const code = [
    0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0x0e, 0, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 1, 0x7f, 0, 0, 0,
  ];
  const members = [1, 1, 1, 0, 0, 8, 0, 1, 0, 2, 0x80 | (padded.length & 0x7f), padded.length >> 7];
  const whole = Buffer.concat([padded, Buffer.from([...code, ...members])]);
  whole.copy(whole, FIELD_IDS, METHOD_IDS, METHOD_IDS + 8);
  const last = whole.readUInt32LE(CLASS_DEFS + 4) + 32 * (whole.readUInt32LE(CLASS_DEFS) - 1);
  whole.writeUInt32LE(padded.length + code.length, last + CLASS_DATA);
  return whole;
}

/** Sets the sizes and checksums again, without which no change would get past the header. */
export function repairDex(file) {
  if (file.length < 0x78) return file;
  const isContainer = file.toString('latin1', 4, 7) === '041';
  if (!isContainer) file.writeUInt32LE(file.length, 0x20);
  for (let start = 0, size = 0x78; size >= 0x78 && start + 0x78 <= file.length; start += size) {
    if (isContainer) file.writeUInt32LE(file.length, start + 0x70);
    size = Math.min(file.readUInt32LE(start + 0x20), file.length - start);
    file.writeUInt32LE(size, start + 0x20);
    sealDex(file, start);
  }
  return file;
}

function someDex(random) {
  const version = pick(random, [35, 35, 37, 38, 39, 40, 41]);
  const file = writeDex(someClasses(random), version);
  if (version === 41) return repairDex(Buffer.concat([file, writeDex(someClasses(random), 41, file.length)]));
  return oneIn(random, 3) ? repairDex(addFieldsAndTries(file)) : file;
}

export const dexSeeds = (length) => Array.from({ length }, (_, seed) => someDex(seededRandom(seed)));

/** A DexError's message without its names and numbers. Any other error is thrown on. */
export function dexErrorKind(error) {
  if (!(error instanceof DexError) || error.message === '') throw error;
  return error.message.replace(/^a\.jar\S*: /, '').replace(/ ['"].*|\b(?:0x)?[\da-f]+\b/gs, '#');
}
