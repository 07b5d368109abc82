import { deepStrictEqual } from 'node:assert';
import { createSecretKey, generateKeyPairSync } from 'node:crypto';
import { openAsBlob } from 'node:fs';
import { BlockList } from 'node:net';
import { createHistogram } from 'node:perf_hooks';
import { deserialize, serialize } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { decodeBody, encodeFrame } from '../../src/runtime/outcome';
import { pick, randomBelow, seededRandom } from '../helpers/random.mjs';

const bodyOf = (value) => encodeFrame({ value }).subarray(4);
const across = (value) => decodeBody(bodyOf(value)).value;

class Point {
  x = 1;
}
class Secretive {
  #hidden = 1;
  read = this.#hidden;
}

function someValue(random, made, depth) {
  const inner = () => someValue(random, made, depth + 1);
  const list = () => Array.from({ length: depth < 4 ? randomBelow(random, 4) : 0 }, inner);
  const buffer = made.find((value) => value instanceof ArrayBuffer);
  const value = pick(random, [
    () => pick(random, [undefined, null, -0, Number.NaN, 7n, 'é', Object(1), /a/gy, new Date(5)]),
    () => pick(random, [new Point(), new Secretive(), new AbortController(), runInNewContext('new Map([[1, [2]]])')]),
    () => pick(random, made),
    () => new (pick(random, [Uint8Array, Float64Array, DataView]))(buffer, 8 * randomBelow(random, 3)),
    () => Object.assign(list(), { 6: 1, extra: 2 }),
    () => Object.fromEntries(list().map((item) => [pick(random, ['a', '0', '__proto__', 'toString']), item])),
    () => new Map(list().map((item, index) => [index, item])),
    () => new Set(list()),
    () => Object.assign(new RangeError('m', { cause: list() }), { code: 'E' }),
    list,
  ])();
  made.push(value);
  return value;
}

test('any value arrives as structuredClone gives it', () => {
  const random = seededRandom(1);
  for (let round = 0; round < 300; round++) {
    const value = someValue(random, [Uint8Array.from({ length: 24 }, (_, index) => index).buffer], 0);
    const [arrived, expected] = [across(value), structuredClone(value)];
    deepStrictEqual(arrived, expected);
    // Equal bytes also mean equal order and equal sharing.
    expect(bodyOf(structuredClone(arrived)).equals(bodyOf(structuredClone(expected)))).toBe(true);
  }
});

test.each([[[]], [[new Float32Array(1)]]])('a Buffer stays one and holds only its own bytes, beside %o', (others) => {
  const buffer = Buffer.from('secret and public').subarray(11);
  const [first, second] = across([buffer, buffer, ...others]);
  expect([Buffer.isBuffer(first), String(first), first.buffer.byteLength]).toEqual([true, 'public', 6]);
  expect(second).toBe(first);
  expect(bodyOf([buffer, ...others]).includes('secret')).toBe(false);
});

test('a getter runs once', () => {
  let reads = 0;
  const value = Object.defineProperty({}, 'count', { get: () => ++reads, enumerable: true });
  expect([across([value, value]), reads]).toEqual([[{ count: 1 }, { count: 1 }], 1]);
});

test('blobs, keys and DOMExceptions arrive wherever they are held', async () => {
  const blob = new Blob(['a', new Blob([]), new Blob(['b', Buffer.from('c')])], { type: 'text/plain' }).slice(1);
  const keys = [createSecretKey('key'), ...Object.values(generateKeyPairSync('ed25519'))];
  const exception = new DOMException('stopped', 'AbortError');
  const arrived = across({
    set: new Set([blob]),
    map: new Map([[blob, keys]]),
    error: new Error('', { cause: exception }),
  });
  const [member] = arrived.set;
  expect([await member.text(), await across(blob).text(), across(new Blob([])).size]).toEqual(['bc', 'bc', 0]);
  expect(arrived.map.get(member).map((key, index) => key.equals(keys[index]))).toEqual([true, true, true]);
  expect(arrived.error.cause).toBeInstanceOf(DOMException);
  expect(arrived.error.cause).toMatchObject({
    name: 'AbortError',
    message: 'stopped',
    code: 20,
    stack: exception.stack,
  });
});

function detached() {
  const view = new Uint8Array(1);
  structuredClone(view, { transfer: [view.buffer] });
  return view;
}

test.each([
  ['a symbol', () => Symbol('s')],
  ['(Proxy)', () => new Proxy({}, {})],
  ['(WeakMap)', () => new WeakMap()],
  ['(SharedArrayBuffer)', () => new SharedArrayBuffer(1)],
  ['(Int32Array on shared memory)', () => new Int32Array(new SharedArrayBuffer(4))],
  ['(Uint8Array on detached memory)', detached],
  ['(WebAssembly.Module)', () => new WebAssembly.Module(Buffer.from('0061736d01000000', 'hex'))],
  ['(Headers)', () => new Headers()],
  ['(ReadableStream)', () => new ReadableStream()],
  ['(CryptoKey)', () => crypto.subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, false, ['sign'])],
  ['(BlockList)', () => new BlockList()],
  ['Histogram)', createHistogram],
  ['(Blob)', () => openAsBlob(process.execPath).then((blob) => blob.slice(0, 4))],
])('%s is refused by its path', async (what, make) => {
  const value = { files: [0, 1, await make()] };
  expect(() => across(value)).toThrow(/^result\.files\[2\] is /);
  expect(() => across(value)).toThrow(`${what}, which could not be cloned`);
});

test("Node's own serializer, which older releases use, reads and writes the same frames", () => {
  const value = [Buffer.from('a'), Float32Array.of(1, 2), new Map([[1, new Date(5)]])];
  expect(deserialize(bodyOf([...value, new Blob(['a'])])).value).toEqual([...value, {}]);
  const arrived = decodeBody(serialize({ value })).value;
  expect([arrived, arrived[1].buffer.byteLength]).toEqual([value, 8]);
});
