// Class lists in every encoding, against split and trim.
import { deepStrictEqual, ok } from 'node:assert';
import { classifyName, parseClassList } from '../../../src/core/class-list';
import { pick } from '../../helpers/random.mjs';
import { ENCODINGS, mutateBytes, mutateText, oneIn, some } from '../mutate.mjs';

const LINES = [
  ...[
    'android.app.Activity$1',
    'a.-$$Lambda$B$0_x',
    `a.${'Long'.repeat(16)}`,
    'paquet.Café',
    '[[B',
    '[Ljava.lang.String;',
  ],
  ...['./模块😀.js', '/some dir/x', 'node:zlib', '@scope/pkg/sub', 'C:\\x.js', '# a comment', '', '  a.B\t'],
];
const TOKENS = [...'.[;/@#:~L\x1b\x85\u200b\u3000\udc00', ' #', '..', '['.repeat(256)];
// biome-ignore lint/suspicious/noControlCharactersInRegex: the parser trims them, as Java does
const TRIMMED = /[\x01-\x20\x85\xa0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u2060\u3000\ufeff]/;

const decodeLittle = (bytes) => bytes.toString('utf16le').toWellFormed() + (bytes.length % 2 ? '\ufffd' : '');
const decodeBig = (bytes) => decodeLittle(bytes.map((byte, index) => bytes[index ^ 1] ?? byte));

/** Without a mark, zeros leave the encoding to the parser's judgement. */
function* readings(bytes) {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return yield decodeLittle(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return yield decodeBig(bytes);
  yield bytes.toString();
  if (!bytes.includes(0)) return;
  yield decodeLittle(bytes);
  yield decodeBig(bytes);
}

// Decoders differ in how many U+FFFD they make of one bad sequence.
const describe = (line, name) => `${line} ${name.replace(/\ufffd+/g, '\ufffd')}\n`;

function expected(text) {
  let entries = '';
  for (const [index, line] of text.split(/\r\n|\r|\n/).entries()) {
    let [start, end] = [0, line.length];
    while (start < end && TRIMMED.test(line[start])) start++;
    while (start < end && TRIMMED.test(line[end - 1])) end--;
    if (start < end && line[start] !== '#') entries += describe(index + 1, line.slice(start, end));
  }
  return entries;
}

export function run(random, reached) {
  const lines = some(random, 8, () => pick(random, LINES));
  const text =
    pick(random, ['', '\ufeff']) + mutateText(random, lines.join(pick(random, ['\n', '\r', '\r\n'])), TOKENS);
  const valid = pick(random, ENCODINGS)(text);
  const bytes = oneIn(random, 3) ? mutateBytes(random, valid) : valid;
  let entries = '';
  for (const { name, line, kind, problem } of parseClassList(bytes)) {
    const alone = classifyName(name);
    if (alone.kind !== kind || alone.problem !== problem) deepStrictEqual({ name, kind, problem }, { name, ...alone });
    if (problem) reached(problem.replace(/U\+\w+|(?<=cannot hold ).*/s, '…'));
    entries += describe(line, name);
  }
  for (const reading of readings(bytes)) if (expected(reading) === entries) return;
  ok(false, `the bytes ${bytes.toString('hex', 0, 400)} are read as\n${entries}`);
}
