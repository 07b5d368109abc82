import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { classifyName, MAX_CLASS_LIST_BYTES, parseClassList as parseLazily } from '../../src/core/class-list.ts';
import { ClassKind, ClassTable } from '../../src/core/class-table.ts';
import { sharedCore } from '../../src/core/instance.ts';
import { randomBelow, randomText, seededRandom } from '../helpers/random.mjs';
import { sharedData } from '../helpers/shared-data.mjs';

const parseClassList = (bytes) => [...parseLazily(bytes)];

const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16 LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16 BE': (text) => Buffer.from(text, 'utf16le').swap16(),
};

function oracle(text) {
  return text
    .split(/\r\n|\r|\n/)
    .map((name, index) => ({ name: name.trim(), line: index + 1 }))
    .filter(({ name }) => name !== '' && !name.startsWith('#'))
    .map((entry) => ({ ...entry, ...classifyName(entry.name) }));
}

test.for([
  ['5.1', 3005],
  ['9', 6535],
  ['10', 7604],
  ['14', 16430],
])("reads Android %s's list", ([version, count], context) => {
  const bytes = readFileSync(sharedData(context, `preloaded-classes-android-${version}`));
  const entries = parseClassList(bytes);
  expect(entries).toHaveLength(count);
  expect(entries).toEqual(oracle(bytes.toString()));
  expect(entries.filter(({ name, kind }) => kind !== (name.startsWith('[') ? 'array' : 'name'))).toEqual([]);
});

test("follows Android's line rules", () => {
  expect(parseClassList(Buffer.from('# head\n\n a.B\t\n  # indented\n[I\na.B\na.C # why\n./x.js\x1a'))).toEqual([
    { name: 'a.B', line: 3, kind: 'name' },
    { name: '[I', line: 5, kind: 'array' },
    { name: 'a.B', line: 6, kind: 'name' },
    { name: 'a.C # why', line: 7, kind: 'invalid', problem: 'a comment must be on a line of its own' },
    { name: './x.js', line: 8, kind: 'specifier' },
  ]);
  expect(parseClassList(new Uint8Array(0))).toEqual([]);
});

test.each(Object.keys(ENCODINGS))('%s reads the same with any mark, line end and padding', (encoding) => {
  const texts = ['a', 'fs\n', `# ${'上下不同的类'.repeat(8)}\n./模块😀.js\nnode:fs\n`];
  for (const text of texts) {
    for (const mark of ['', '\ufeff']) {
      for (const end of ['\n', '\r', '\r\n', '\u00a0\u200b \n\u3000\t']) {
        expect(parseClassList(ENCODINGS[encoding](mark + text.replaceAll('\n', end)))).toEqual(oracle(text));
      }
    }
  }
});

test.each(Object.keys(ENCODINGS))('agrees with split and trim on random %s', (encoding) => {
  const random = seededRandom(6);
  const pieces = [...'\n\n\r \t#./[;é中😀\u2003', 'a', 'android.app', 'LongerThanOneVector$1'];
  for (let i = 0; i < 150; i++) {
    const text = `\ufeff${randomText(random, pieces, 200)}`;
    expect(parseClassList(ENCODINGS[encoding](text))).toEqual(oracle(text));
  }
});

test('finds bad UTF-8 on the same lines as TextDecoder', () => {
  const random = seededRandom(7);
  const edges = [0x61, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc3, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5, 0xff];
  const tail = () => Array.from({ length: 1 + randomBelow(random, 4) }, () => edges[randomBelow(random, edges.length)]);
  const bytes = Buffer.from(Array.from({ length: 20_000 }, () => [0x0a, 0x2f, ...tail(), 0x78]).flat());
  const outcome = ({ name, problem }) => problem ?? name;
  expect(parseClassList(bytes).map(outcome)).toEqual(oracle(new TextDecoder().decode(bytes)).map(outcome));
});

test.each([
  ['Latin-1', Buffer.from('a.B\ncaf\xe9\n', 'latin1'), /not valid UTF-8/],
  ['UTF-8 cut short', Buffer.from('a.B\n中').subarray(0, -1), /not valid UTF-8/],
  ['UTF-16 cut short', Buffer.from('a.B\nxy', 'utf16le').subarray(0, -1), /not valid UTF-8 or UTF-16/],
  ['a lone surrogate', Buffer.from('a.B\nx\ud800', 'utf16le'), /not valid UTF-8 or UTF-16/],
  ['a stray NUL', Buffer.from('a.B\nx\0\n'), /NUL/],
])('%s spoils only its own line', (_, bytes, problem) => {
  expect(parseClassList(bytes)).toMatchObject([
    { name: 'a.B', kind: 'name' },
    { line: 2, kind: 'invalid', problem: expect.stringMatching(problem) },
  ]);
});

test('reads 64 MiB and refuses more', () => {
  const bytes = Buffer.alloc(MAX_CLASS_LIST_BYTES + 1, '#');
  expect(() => parseClassList(bytes)).toThrow('the class list has 67108865 bytes, and the limit is 64 MiB');
  bytes.write('\nz', bytes.length - 2);
  expect(parseClassList(bytes.subarray(1))).toEqual([{ name: 'z', line: 2, kind: 'name' }]);
});

test('the memory that a large list has needed is not kept', () => {
  expect(parseLazily(Buffer.alloc(2 ** 21, 'a\n'))).toHaveLength(2 ** 20);
  expect(sharedCore().exports.memory.buffer.byteLength).toBeLessThan(2 ** 24);
});

test('refuses more entries than the heap should hold, and text in place of bytes', () => {
  expect(() => parseClassList(Buffer.alloc(2 ** 23 + 2, 'a\n'))).toThrow('more than 4194304 entries');
  expect(() => parseClassList('a.B')).toThrow('a class list must be a Uint8Array, got "a.B"');
});

test.each([
  ['name', ['typescript', 'fastest-levenshtein', 'a.-$$Lambda$B$0_x', 'int', 'paquet.Café']],
  ['array', ['[B', '[[I', '[Ljava.lang.String;', `${'['.repeat(255)}Z`]],
  ['specifier', ['./x.js', '../x', '.', '/abs path/x', 'C:\\a b\\x.js', '.\\x.js', '.config/x.js', 'node:zlib']],
  ['specifier', ['@scope/pkg', '@scope/pkg/sub', 'file:///a b.js', 'pkg/sub', 'pkg/a b.js', '#internal']],
])('classifies as %s: %j', (kind, names) => {
  expect(names.map(classifyName)).toEqual(names.map(() => ({ kind })));
});

test.each([
  [/is empty/, ['']],
  [/NUL/, ['a\0b', './a\0']],
  [/control character U\+001B/, ['a\x1bb', './long/enough/for/a/vector\x1b']],
  [/not valid UTF-8/, ['a\udc00', '\ud800']],
  [/starts or ends with a space/, [' a', './a\u00a0']],
  [/holds a space/, ['a.B a.C', 'my file.js']],
  [/cannot hold ":"/, ['key: value', 'node:']],
  [/a dot must have a name on both sides/, ['a..b', '.a', 'a.']],
  [/cannot hold ","/, ['a.B,a.C']],
  [/cannot hold "\["/, ['java.lang.String[]']],
  [/@scope\/name/, ['@', '@scope', '@scope/', '@/pkg']],
  [/at most 255 dimensions/, [`${'['.repeat(256)}I`]],
  [/just one of/, ['[', '[V', '[II', '[int']],
  [/written with dots/, ['[L', '[L;', '[La.B', '[La/B;', '[La..B;', '[La.B;x']],
])('explains %s', (problem, names) => {
  for (const name of names) {
    expect(classifyName(name)).toEqual({ kind: 'invalid', problem: expect.stringMatching(problem) });
  }
});

test('tells names and arrays as regular expressions do', () => {
  const dotted = String.raw`[\w$é-]+(\.[\w$é-]+)*`;
  const rules = { name: new RegExp(`^${dotted}$`), array: new RegExp(String.raw`^\[+([ZBCSIJFD]|L${dotted};)$`) };
  const random = seededRandom(8);
  for (let i = 0; i < 10_000; i++) {
    const name = randomText(random, [...'..[;;IV$-é/@`{:', '[L', '[L', 'az09_AZ', 'x'], 5);
    const { kind } = classifyName(name);
    expect(rules[kind] && kind, name).toBe(Object.keys(rules).find((key) => rules[key].test(name)));
  }
});

test.each(Object.keys(ENCODINGS))('a list in %s is resolved in the table that it is parsed with', (encoding) => {
  for (const odd of ['a.Odd', 'a.Ödd']) {
    const table = new ClassTable();
    const [first, second] = ['a.B', odd, '[I', 'a..b'].map((name) => table.define(name, ClassKind.Module));
    table.freeze();
    const long = `a.${'Long'.repeat(300)}`;
    const third = table.define(long, ClassKind.Module);
    const bytes = ENCODINGS[encoding](`# a.B\n  ${odd} \r\na.BC\n\n${long}\n[I\na..b\na.B`);
    const list = parseLazily(bytes, table);
    expect(Array.from(list, (_, index) => list.idAt(index))).toEqual([second, -1, third, -1, -1, first]);
    expect([...list]).toEqual(parseClassList(bytes));
  }
});
