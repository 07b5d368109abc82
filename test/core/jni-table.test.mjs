import { expect, test } from 'vitest';
import { JniTable, mangleNames, UnsatisfiedLinkError } from '../../src/core/jni-table.ts';
import { randomText, seededRandom } from '../helpers/random.mjs';

const first = () => 1;
const second = () => 2;

function tableWith(signature, fn = first) {
  const table = new JniTable();
  table.registerNatives('a.B', [{ name: 'f', signature, fn }]);
  return table;
}

function checked(signature, fn) {
  const table = tableWith(signature, fn);
  table.checkJni = true;
  return table.bind('a.B', 'f', signature);
}

test('finds a native by class, name and signature', () => {
  const table = tableWith('(II[II[[IJJ)I');
  table.registerNatives('a/B', [{ name: 'f', signature: '()I', fn: second }]);
  expect([table.size, table.find('a/B', 'f', '(II[II[[IJJ)I'), table.bind('a.B', 'f', '()I')]).toEqual([
    2,
    first,
    second,
  ]);
  const misses = [
    ['a.C', 'f', '()I'],
    ['a.B', 'g', '()I'],
    ['a.B', 'f', '()V'],
    ['a.', 'Bf', '()I'],
    ['a.B', 'f', '('],
  ];
  for (const miss of misses) expect(table.find(...miss)).toBeUndefined();
});

test('registering again replaces, with or without the bang', () => {
  const table = tableWith('!()I');
  expect(table.find('a.B', 'f', '()I')).toBe(first);
  table.registerNatives('a/B', [{ name: 'f', signature: '()I', fn: second }]);
  expect([table.size, table.find('a.B', 'f', '!()I')]).toEqual([1, second]);
});

test('keeps thousands of natives apart', () => {
  const table = new JniTable();
  const methods = Array.from({ length: 5000 }, (_, i) => ({ name: `m${i}`, signature: '()I', fn: () => i }));
  table.registerNatives('a.B', methods);
  expect(methods.map(({ name }) => table.bind('a/B', name, '()I')())).toEqual([...methods.keys()]);
});

test('a refused method leaves the ones before it registered', () => {
  const table = new JniTable();
  const good = { name: 'f', signature: '()V', fn: first };
  expect(() => table.registerNatives('a.B', [good, { ...good, name: 'g', fn: null }])).toThrow(
    /a.B.g\(\)V must be a function/,
  );
  expect(() => table.registerNatives('a.B', [{ ...good, name: 'g\0' }])).toThrow(/a method name must not/);
  expect(() => table.registerNatives('', [good])).toThrow(/a class name must not/);
  expect(() => table.registerNatives('a.B', [{ name: 'g', fn: first }])).toThrow(/a signature must be a string/);
  expect(table.size).toBe(1);
});

test.each([
  ['', 0, 'expected "("'],
  ['(I', 2, 'expected ")"'],
  ['(I)', 3, 'expected a type'],
  ['!(Q)V', 2, 'expected one of'],
  ['(V)V', 1, 'V is only allowed'],
  ['()[V', 3, 'V is only allowed'],
  [`(${'['.repeat(256)}I)V`, 256, 'an array has at most 255'],
  ['(La//b;)V', 4, 'expected a part of a class name'],
  ['(Ljava.lang.String;)V', 6, 'class names in a signature are written with "/"'],
  ['(La/B)V', 5, 'expected ";"'],
  ['()VV', 3, 'nothing may follow'],
])('malformed signature %# is refused with its position and cause', (signature, index, cause) => {
  expect(() => tableWith(signature)).toThrow(`"${signature}" of a.B.f at index ${index}: ${cause}`);
});

test('accepts the same signatures as a regular expression', () => {
  const type = String.raw`\[{0,255}(?:[ZBCSIJFD]|L[\w$é-]+(?:/[\w$é-]+)*;)`;
  const grammar = new RegExp(String.raw`^\((?:${type})*\)(?:V|${type})$`);
  const pieces = [...'ZBCSIJFDVLE[[/;.)é', 'La/B$c;', 'Ljava/lang/String;', 'Lé_-;'];
  const random = seededRandom(4);
  const signatures = Array.from(
    { length: 10_000 },
    () => `(${randomText(random, pieces, 4)})${randomText(random, pieces, 2)}`,
  );
  signatures.push(`(${'['.repeat(255)}I)V`);
  const table = new JniTable();
  const accepted = signatures.filter((signature) => {
    try {
      table.registerNatives('a', [{ name: 'f', signature, fn() {} }]);
      return true;
    } catch {
      return false;
    }
  });
  expect(accepted.length).toBeGreaterThan(300);
  expect(accepted).toEqual(signatures.filter((signature) => grammar.test(signature)));
});

test('mangles as the JNI specification says', () => {
  expect(mangleNames('a.B', 'f_x', '[ILjava/lang/String;')).toEqual({
    short: 'Java_a_B_f_1x',
    long: 'Java_a_B_f_1x___3ILjava_lang_String_2',
  });
  expect(mangleNames('a/B$C', 'é😀', '').long).toBe('Java_a_B_00024C__000e9_0d83d_0de00__');
});

test('mangles any text as a replacement table does', () => {
  const escapes = { '/': '_', '.': '_', _: '_1', ';': '_2', '[': '_3' };
  const oracle = (text) =>
    text.replace(/[^a-zA-Z0-9]/g, (c) => escapes[c] ?? `_0${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const random = seededRandom(5);
  for (let i = 0; i < 500; i++) {
    const name = randomText(random, [...'azAZ09@`{:/._;[$-Łš中\ud800'], 400);
    expect(mangleNames(name, 'f', '').short).toBe(`Java_${oracle(name)}_f`);
  }
});

test('falls back on libraries: short name, then long name', () => {
  const table = tableWith('()I');
  table.addLibrary({ Java_a_B_f: second, Java_a_B_g: first, Java_a_B_g__I: second, Java_a_B_h: 'no function' });
  table.addLibrary({ Java_a_B_g: second, Java_a_B_h__I: second });
  expect([table.bind('a.B', 'f', '()I'), table.bind('a.B', 'g', '(I)I'), table.bind('a.B', 'h', '(I)I')]).toEqual([
    first,
    first,
    second,
  ]);
  expect([table.find('a.B', 'h', '(J)I'), table.find('a.B', 'g', '(')]).toEqual([undefined, undefined]);
  expect(() => table.addLibrary(null)).toThrow('a library must be an object, got null');
});

test("an unbound native gives Android's error", () => {
  const bind = () => new JniTable().bind('a/B', 'f', '([[ILjava/lang/String;)J');
  expect(bind).toThrow(UnsatisfiedLinkError);
  expect(bind).toThrow(
    'No implementation found for long a.B.f(int[][], java.lang.String) (tried Java_a_B_f and Java_a_B_f___3_3ILjava_lang_String_2)',
  );
});

test.each([
  ['Z', [true, false], [0, null]],
  ['B', [-128, 127], [128, -129, 0.5]],
  ['C', [0, 65535], [-1, 65536, 'a']],
  ['S', [-32768, 32767], [32768, -32769]],
  ['I', [-(2 ** 31), 2 ** 31 - 1], [2 ** 31, Number.NaN, 1n, '1']],
  ['J', [2 ** 53 - 1, -(2n ** 63n)], [2 ** 53, 2n ** 63n, 0.5]],
  ['F', [0.5, Number.NaN], [1n, '1']],
  ['D', [Number.POSITIVE_INFINITY], [null]],
  ['Ljava/lang/String;', ['', null], [undefined, 1, Symbol('s')]],
  ['Ljava/lang/Object;', [undefined, 1, {}], []],
  ['[I', [[], new Int32Array(1), null], [undefined, 'ab', new DataView(new ArrayBuffer(1))]],
])('checkJni holds arguments and results to %s', (type, good, bad) => {
  const echo = checked(`(${type})${type}`, (value) => value);
  for (const value of good) expect(echo(value)).toBe(value);
  for (const value of bad) {
    expect(() => echo(value)).toThrow(/argument 1 of .* must be/);
    expect(checked(`()${type}`, () => value)).toThrow(/the result of .* must be/);
  }
});

test('checkJni counts arguments and ignores a void result', () => {
  const native = checked('(I)V', first);
  expect(native(0)).toBe(1);
  expect(() => native(0, 0)).toThrow('the argument count of void a.B.f(int) must be 1, got 2');
});
