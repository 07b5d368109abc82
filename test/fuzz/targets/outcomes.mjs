// What a call throws, on its way to the caller: described, framed, read in random chunks and built again.
import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { FrameReader } from '../../../src/node/streams';
import { unwrap } from '../../../src/protocol/thrown';
import { decodeBody, describeThrown, encodeFrame } from '../../../src/runtime/outcome';
import { pick } from '../../helpers/random.mjs';
import { chunksOf, mutateValue, oneIn, some } from '../mutate.mjs';

const FIELDS = ['name', 'message', 'stack', 'cause', 'errors', 'code', '__proto__'];
const VALUES = [undefined, null, 'é', 7, 7n, Symbol('s'), () => {}, Object.create(null), [1], new Map()];

function fail() {
  throw new Error('a getter has thrown');
}

/** Programs put anything in the fields of an error, itself included. */
function someError(random) {
  const ErrorClass = pick(random, [Error, RangeError, AggregateError]);
  const error = ErrorClass === AggregateError ? new AggregateError([new TypeError('inner')], 'm') : new ErrorClass('m');
  error.stack = 'a stack';
  for (const field of some(random, 2, () => pick(random, FIELDS))) {
    const own = oneIn(random, 100) ? pick(random, [error, some(random, 4, () => error)]) : pick(random, VALUES);
    const content = oneIn(random, 20) ? { get: fail } : { value: own };
    Object.defineProperty(error, field, { ...content, enumerable: oneIn(random, 2), configurable: true });
  }
  return error;
}

function caught(outcome) {
  try {
    return { value: unwrap(outcome) };
  } catch (thrown) {
    return { thrown };
  }
}

function checkSent(random, error) {
  const frame = encodeFrame({ thrown: describeThrown(error) });
  const reader = new FrameReader();
  const bodies = chunksOf(random, frame).flatMap((chunk) => [...reader.push(chunk)]);
  deepStrictEqual(bodies, [frame.subarray(4)]);
  const { thrown } = caught(decodeBody(bodies[0]));
  ok(thrown instanceof Error, 'an error arrives as an error');
  const { value: message } = Object.getOwnPropertyDescriptor(error, 'message');
  if (typeof message === 'string') strictEqual(thrown.message, message);
}

const INNER = { name: 'TypeError', message: 'inner', fields: [] };
const THROWN = { name: 'E', message: 'm', stack: 's', fields: [['code', 1]], cause: { other: 1 }, errors: [INNER] };
const HOLES = Object.assign([], { length: 2 ** 32 - 1 });

/** The other side is a program too, and may send any value. */
function checkReceived(random, reached) {
  const outcome = mutateValue(random, { thrown: THROWN }, [HOLES, INNER]);
  const { thrown } = caught(outcome);
  if (thrown?.code === 'ERR_BAD_OUTCOME') reached(thrown.message);
  else if (thrown instanceof Error && thrown.stack !== outcome?.thrown?.stack) throw thrown;
}

export function run(random, reached) {
  if (oneIn(random, 2)) checkSent(random, someError(random));
  else checkReceived(random, reached);
}
