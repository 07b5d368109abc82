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
  const { message, cause, errors } = across(error);
  expect([message, cause, errors.length]).toEqual(['loop', 'AggregateError: loop', 4]);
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
])('a malformed %s is named', (part, outcome) => {
  expect(caught(outcome).message).toBe(`the other side has sent a malformed ${part}`);
});
