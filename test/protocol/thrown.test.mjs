import { deserialize } from 'node:v8';
import { expect, test } from 'vitest';
import { unwrap } from '../../src/protocol/thrown';
import { decodeBody, describeThrown, encodeFrame } from '../../src/runtime/outcome';

function caught(outcome) {
  try {
    unwrap(outcome);
  } catch (error) {
    return error;
  }
}

const across = (error) => caught(decodeBody(encodeFrame({ thrown: describeThrown(error) }).subarray(4)));

test('a part of an error that cannot be read costs only itself', () => {
  const error = Object.assign(new AggregateError([], 'kept'), { errors: 7, code: 'E' });
  Object.defineProperty(error, 'name', { value: Object.create(null) });
  Object.defineProperty(error, 'detail', { enumerable: true, get: () => null.field });
  const { name, message, code, detail } = across(error);
  expect([name, message, code, detail]).toEqual(['<unreadable>', 'kept', 'E', '<unreadable>']);
});

test('errors that hold each other many times over do not multiply', () => {
  let error = new RangeError('deepest');
  for (let level = 0; level < 15; level++) error = new AggregateError(Array(10).fill(error));
  let arrived = across(error);
  while (arrived.errors) arrived = arrived.errors[9];
  expect(arrived).toEqual(new RangeError('deepest'));
});

test('an error may hold itself', () => {
  const error = new AggregateError([], 'loop');
  error.errors.push(error, error, error, error);
  Object.assign(error, { cause: error, original: error });
  const arrived = across(error);
  const held = [arrived.cause, arrived.original, ...arrived.errors];
  expect(held.map((inner) => inner === arrived)).toEqual(Array(6).fill(true));
});

test('a chain of causes may be of any length', () => {
  let error = new RangeError('deepest');
  for (let level = 0; level < 5000; level++) error = new Error('outer', { cause: error });
  let [arrived, levels] = [across(error), 0];
  for (; arrived.cause; levels++) arrived = arrived.cause;
  expect([arrived.message, levels]).toEqual(['deepest', 5000]);
});

test('a field without end costs neither much time nor the other fields', () => {
  const endless = () =>
    Object.defineProperties({}, { a: { get: endless, enumerable: true }, b: { get: endless, enumerable: true } });
  const ring = Array.from({ length: 20_000 }, () => ({}));
  for (const [index, link] of ring.entries()) Object.assign(link, { next: ring[index + 1], previous: ring[index - 1] });
  const fields = { ring, endless: endless(), holes: Array(2 ** 32 - 1), texts: Array(1e4).fill('x'.repeat(1e6)) };
  const arrived = across(Object.assign(new Error('kept'), fields, { last: { status: 404 } }));
  expect([arrived.holes, arrived.texts.at(-1), arrived.last]).toEqual(['<too large>', '<too large>', { status: 404 }]);
  expect(arrived.ring).toHaveLength(20_000);
});

test('a DOMException, a URL and headers stay what they are', async () => {
  const fields = { url: new URL('http://127.0.0.1/a?b'), headers: new Headers({ a: '1' }), body: new Blob(['text']) };
  const arrived = across(Object.assign(new DOMException('stopped', 'AbortError'), fields));
  expect(arrived).toBeInstanceOf(DOMException);
  expect([arrived.name, arrived.code, arrived.url.href]).toEqual(['AbortError', 20, 'http://127.0.0.1/a?b']);
  expect([arrived.headers.get('a'), await arrived.body.text()]).toEqual(['1', 'text']);
});

test('a thrown value that is no error loses only what cannot be cloned', () => {
  expect(across({ status: 1, retry() {}, inner: Object.assign(new Error('m'), { code: 'E' }) })).toEqual({
    status: 1,
    inner: expect.objectContaining({ code: 'E' }),
  });
  expect([across(Symbol('s')), across(undefined), across(null)]).toEqual(['Symbol(s)', undefined, null]);
});

test('a reader that knows only the outline gets the class, fields, cause and errors', () => {
  const cause = new AggregateError([new TypeError('inner')], 'several');
  const error = Object.assign(new RangeError('m', { cause }), { code: 'E', bytes: Buffer.from('a'), self: cause });
  const { whole, ...outline } = deserialize(encodeFrame({ thrown: describeThrown(error) }).subarray(4)).thrown;
  const arrived = caught({ thrown: outline });
  expect(arrived).toBeInstanceOf(RangeError);
  expect(arrived).toMatchObject({
    stack: error.stack,
    code: 'E',
    bytes: Buffer.from('a'),
    self: { message: 'several' },
  });
  expect(arrived.cause.errors).toEqual([new TypeError('inner')]);
});

const valid = { name: 'Error', message: 'm', fields: [] };
const circular = { ...valid };
circular.cause = circular;

test.each([
  ['outcome', 0.5],
  ['error', { thrown: null }],
  ['name or message', { thrown: { ...valid, message: Object.create(null) } }],
  ['list of fields', { thrown: { ...valid, fields: [0] } }],
  ['list of errors', { thrown: { ...valid, errors: Array(2 ** 32 - 1) } }],
  ['chain of causes', { thrown: circular }],
  ['list of stand-ins', { thrown: { whole: { errors: [], standIns: { recipes: Array(2 ** 32 - 1) } } } }],
  ['stand-in', { thrown: { whole: { errors: [], standIns: { recipes: [[{}, 'constructor']], holders: [] } } } }],
])('a malformed %s is named', (part, outcome) => {
  expect(caught(outcome).message).toBe(`the other side has sent a malformed ${part}`);
});
