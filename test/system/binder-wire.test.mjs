import { expect, test } from 'vitest';
import { encodeFrame } from '../../src/runtime/outcome';
import { encodeMessage, MAX_MESSAGE_BYTES, MessageReader, pack, unpackForManager } from '../../src/system/binder-wire';

const call = { kind: 'call', id: 1, target: 'a', method: 'm', body: Buffer.from('\n'), offers: ['b'] };
const read = (frame) => [...new MessageReader().push(frame)];

test('the driver reads no structured clone, in which a few bytes are billions of offers', () => {
  const holes = Array(2 ** 32 - 1);
  expect(() => read(encodeFrame({ ...call, offers: holes }))).toThrow('malformed envelope');
  expect(() => unpackForManager(pack({ values: holes }))).toThrow('must be a JSON list');
});

test('the largest call is still accepted once the driver has added its caller', () => {
  const longest = '\0'.repeat(1024);
  const sent = { ...call, target: longest, method: longest, body: Buffer.alloc(MAX_MESSAGE_BYTES), padding: 'x' };
  const caller = { pid: 1, uid: 2, gid: 3 };
  const [{ body, ...envelope }] = read(encodeMessage({ ...read(encodeMessage(sent))[0], caller }));
  expect(body.length).toBe(MAX_MESSAGE_BYTES);
  expect(envelope).toEqual({ kind: 'call', id: 1, target: longest, method: longest, offers: ['b'], caller });
});

test.each([
  ['method', { method: 'm'.repeat(1025) }],
  ['offer', { offers: [7] }],
  ['id', { id: 0.5 }],
  ['body', { body: Buffer.alloc(MAX_MESSAGE_BYTES + 1) }],
])('a malformed %s is refused', (part, change) => {
  expect(() => read(encodeMessage({ ...call, ...change }))).toThrow(`malformed ${part}`);
});
