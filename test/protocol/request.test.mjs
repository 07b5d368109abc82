import { expect, test } from 'vitest';
import { decodeInt, decodeText, encodeForkReply, encodeText } from '../../src/protocol/reply';
import { encodeRequest, MAX_REQUEST_LENGTH, RequestReader } from '../../src/protocol/request';
import { randomBelow, randomText, seededRandom } from '../helpers/random.mjs';

const hex = (bytes) => Buffer.from(bytes).toString('hex');

function read(...chunks) {
  const reader = new RequestReader();
  const requests = [];
  const drain = () => {
    for (let args = reader.next(); args; args = reader.next()) requests.push(args);
  };
  for (const chunk of chunks) {
    reader.push(Buffer.from(chunk));
    drain();
  }
  reader.end();
  drain();
  return { requests, pending: reader.pending };
}

test('replies are the bytes that Android sends', () => {
  expect(hex(encodeText('612'))).toBe('00000003363132');
  expect(hex(encodeForkReply(4660, false))).toBe('0000123400');
  expect(hex(encodeForkReply(-1, true))).toBe('ffffffff01');
  expect(decodeInt(encodeForkReply(-1, false))).toBe(-1);
  expect(decodeText(encodeText('arm64-v8a'))).toBe('arm64-v8a');
  expect(decodeText(encodeText('arm64-v8a').subarray(0, 12))).toBeUndefined();
});

test('a request is a count and one line for each argument, empty ones too', () => {
  expect(Buffer.from(encodeRequest(['a', '', 'é'])).toString()).toBe('3\na\n\né\n');
});

test.each([
  ['a\nb', 'Embedded newlines not allowed'],
  ['a\rb', 'Embedded carriage returns not allowed'],
  ['a\0b', 'Embedded nulls not allowed'],
])('the encoder refuses %j', (argument, message) => {
  expect(() => encodeRequest(['--set-api-blacklist-exemptions', argument])).toThrow(message);
});

test('both ends have the same limits', () => {
  const most = Array(1024).fill('x');
  expect(read(encodeRequest(most)).requests).toEqual([most]);
  expect(() => encodeRequest([...most, 'x'])).toThrow('Max arg count exceeded');
  const longest = 'x'.repeat(MAX_REQUEST_LENGTH - 3);
  expect(read(encodeRequest([longest])).requests[0][0].length).toBe(longest.length);
  expect(() => encodeRequest([`${longest}x`])).toThrow('Request too long');
  expect(() => read(`1\n${longest}x\n`)).toThrow('Request too long');
});

test.each(['\n', '\r', '\r\n'])('lines may end in %j, wherever the chunks are cut', (end) => {
  const bytes = Buffer.from(['2', 'añ€😀', '', '1', 'b', ''].join(end));
  for (let cut = 0; cut <= bytes.length; cut++) {
    const result = read(bytes.subarray(0, cut), bytes.subarray(cut));
    expect(result).toEqual({ requests: [['añ€😀', ''], ['b']], pending: false });
  }
});

test('the end of the stream ends a last line, but does not supply a missing one', () => {
  expect(read('1\n--get-pid')).toEqual({ requests: [['--get-pid']], pending: false });
  expect(read('2\n--get-pid\n')).toEqual({ requests: [], pending: true });
});

test.each([
  ['x\n', 'non-int at argc'],
  [' 1\n', 'non-int at argc'],
  ['\n', 'non-int at argc'],
  ['2147483648\n', 'non-int at argc'],
  ['9'.repeat(100), 'non-int at argc'],
  ['-1\n', 'negative argc'],
  ['1025\n', 'Max arg count exceeded'],
  ['1\na\0b\n', 'Embedded nulls'],
])('the reader refuses %j', (text, message) => {
  expect(() => read(text)).toThrow(message);
});

test('whatever the encoder accepts is read back as the same requests', () => {
  const random = seededRandom(1);
  const pieces = ['a', '1', ' ', 'é', '😀', '\u2028', '\u0085', '\ufeff', '\v', '--'];
  for (let round = 0; round < 300; round++) {
    const some = (make) => Array.from({ length: randomBelow(random, 5) }, make);
    const requests = some(() => some(() => randomText(random, pieces, 6)));
    const bytes = Buffer.concat(requests.map(encodeRequest));
    const cuts = [0, ...some(() => randomBelow(random, bytes.length)).sort((a, b) => a - b)];
    expect(read(...cuts.map((cut, at) => bytes.subarray(cut, cuts[at + 1])))).toEqual({ requests, pending: false });
  }
});
