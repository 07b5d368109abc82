// Seeded changes to valid inputs: to bytes, to the fields of a binary format, to text and to structured values.
import { pick, randomBelow } from '../helpers/random.mjs';

const EDGE_BYTES = [0, 1, 0x0a, 0x0d, 0x7f, 0x80, 0xbf, 0xc0, 0xc3, 0xe0, 0xed, 0xf0, 0xf4, 0xfe, 0xff];
const EDGE_WORDS = [0, 1, 2, 0x7f, 0x80, 0xffff, 0x10000, 0x1ffffff, 0x7fffffff, 0x80000000, 0xfffffff0, 0xffffffff];
const NUMBERS = '0 -1 +7 007 0x1f #ff 1e3 1024 1025 2147483647 2147483648 9223372036854775808'.split(' ');
const AWKWARD = [...'\0\t\n\r "\\=,é中😀\u00a0\u2028\ufeff', '\r\n', '__proto__', 'constructor', ...NUMBERS];
const VALUES = [null, undefined, true, 0, -1, 0.5, 2 ** 32, 1e308, '', 'x', '\0', '__proto__', [], [0], [[]], {}];
/** Work that grows with the square of the size shows only in a large input, and those are too costly to be common. */
const [STRETCH_ODDS, STRETCH_LENGTH] = [4000, 1024 * 1024];

export const oneIn = (random, odds) => random() * odds < 1;

/** From 0 to `max` results of `make`. */
export function some(random, max, make) {
  const items = [];
  for (let left = randomBelow(random, max + 1); left > 0; left--) items.push(make(items.length));
  return items;
}

/** None at times, so that valid inputs are checked too, and seldom many, which would fail early. */
const changeCount = (random) => pick(random, [0, 1, 1, 1, 1, 2, 2, 3, 4, 8]);

function someRange(random, length) {
  const start = randomBelow(random, length + 1);
  return [start, Math.min(length, start + randomBelow(random, pick(random, [2, 8, 64])))];
}

/** Changes the bytes in place. Numbers are little-endian, and lie at multiples of `alignment`. */
export function overwrite(random, bytes, alignment = 1) {
  for (let left = bytes.length < 4 ? 0 : changeCount(random); left > 0; left--) {
    const at = randomBelow(random, bytes.length);
    const someField = () => alignment * randomBelow(random, Math.floor((bytes.length - 4) / alignment) + 1);
    const [field, kind] = [someField(), randomBelow(random, 8)];
    if (kind === 0) bytes[at] ^= 1 << randomBelow(random, 8);
    else if (kind === 1) bytes[at] = pick(random, EDGE_BYTES);
    else if (kind === 2) bytes[at] = randomBelow(random, pick(random, [8, 256]));
    else if (kind === 3) bytes[field] += pick(random, [-4, -2, -1, 1, 2, 4]);
    else if (kind === 4) bytes.writeUInt32LE(pick(random, EDGE_WORDS), field);
    else if (kind === 5) bytes.writeUInt32LE(Math.max(0, bytes.length + 2 - randomBelow(random, 24)), field);
    else if (kind === 6) bytes.writeUInt32LE(bytes.readUInt32LE(someField()), field);
    else bytes.fill(pick(random, EDGE_BYTES), at, Math.min(bytes.length, at + randomBelow(random, 8)));
  }
  return bytes;
}

/** A changed copy, which may also be cut short, or lose or repeat a range. */
export function mutateBytes(random, bytes, alignment = 1) {
  if (!oneIn(random, 6)) return overwrite(random, Buffer.from(bytes), alignment);
  const [start, end] = someRange(random, bytes.length);
  const [before, after] = pick(random, [
    [start, end],
    [end, start],
    [start, bytes.length],
  ]);
  return Buffer.concat([bytes.subarray(0, before), bytes.subarray(after)]);
}

/** Repeats a line, or a short range, until the text is large. */
function stretch(random, text) {
  let [start, end] = someRange(random, text.length);
  if (!oneIn(random, 3))
    [start, end] = [text.lastIndexOf('\n', start - 1) + 1, text.indexOf('\n', start) + 1 || text.length];
  const piece = text.slice(start, end);
  return text.slice(0, start) + piece.repeat(STRETCH_LENGTH / Math.max(4, piece.length)) + text.slice(end);
}

/** `tokens` are the pieces that mean something in the text's language. */
export function mutateText(random, valid, tokens) {
  let text = valid;
  for (let left = changeCount(random); left > 0; left--) {
    const [start, end] = someRange(random, text.length);
    const token = pick(random, oneIn(random, 3) ? AWKWARD : tokens);
    const [head, kind] = [text.slice(0, start), randomBelow(random, 5)];
    if (kind === 0) text = head + text.slice(end);
    else if (kind === 1) text = head + text.slice(...someRange(random, text.length)) + text.slice(start);
    else if (kind === 2) text = head + token + text.slice(start);
    else text = head + text.slice(start).replace(/\b[\w.]+/, () => token);
  }
  return oneIn(random, STRETCH_ODDS) ? stretch(random, text) : text;
}

/** A copy in which one value, at any depth, is replaced: by one of `extras`, or one of a wrong type. */
export function mutateValue(random, value, extras = []) {
  const isBranch = typeof value === 'object' && value !== null && !ArrayBuffer.isView(value);
  const keys = isBranch && !oneIn(random, 8) ? Object.keys(value) : [];
  if (keys.length === 0) return pick(random, extras.length > 0 && oneIn(random, 2) ? extras : VALUES);
  const key = pick(random, keys);
  const copy = Array.isArray(value) ? [...value] : { ...value };
  copy[key] = mutateValue(random, value[key], extras);
  return copy;
}

/** The bytes as a socket might deliver them. */
export function chunksOf(random, bytes) {
  const longest = Math.max(pick(random, [4, 32, 256]), bytes.length >> 5);
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + 1 + randomBelow(random, longest)));
  }
  return chunks;
}

export const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
];

/** The text as another editor would save it. */
export const resave = (random, text) =>
  pick(random, ENCODINGS)(`\ufeff${text.replaceAll('\n', pick(random, ['\n', '\r\n']))}`);
