// A stream of Binder's messages in random chunks, as the driver in init reads it.
import { deepStrictEqual, ok } from 'node:assert';
import { encodeMessage, MessageReader, packForManager, unpackForManager } from '../../../src/system/binder-wire';
import { pick } from '../../helpers/random.mjs';
import { chunksOf, mutateBytes, mutateValue, oneIn, some } from '../mutate.mjs';
import { ownErrors } from '../own-errors.mjs';

const body = packForManager(['é\n', 'b']);
const ENVELOPES = [
  { kind: 'call', id: 1, target: 'a', method: 'm', offers: ['b'], caller: { pid: 1, uid: 2, gid: 3 } },
  { kind: 'call', id: 2, target: '', method: 'addService', offers: [] },
  { kind: 'reply', id: 3, offers: ['c', 'd'] },
  { kind: 'death', target: 'a' },
];
const EXTRAS = ['call', 'reply', 'death', 'x'.repeat(1024), 'x'.repeat(1025), '\ud800', 2 ** 53];

const kindOf = ownErrors(['has a malformed .*', 'is over the limit', 'must be a JSON list', "ServiceManager's limit"]);

function read(chunks) {
  const [reader, messages] = [new MessageReader(), []];
  try {
    for (const chunk of chunks) for (const message of reader.push(chunk)) messages.push(message);
    return { messages };
  } catch (error) {
    return { messages, error: kindOf(error) };
  }
}

function someFrame(random) {
  const envelope = pick(random, ENVELOPES);
  return encodeMessage({ ...(oneIn(random, 2) ? envelope : mutateValue(random, envelope, EXTRAS)), body });
}

export function run(random, reached) {
  const valid = Buffer.concat([someFrame(random), ...some(random, 1, () => someFrame(random))]);
  const bytes = oneIn(random, 2) ? mutateBytes(random, valid) : valid;
  const whole = read([bytes]);
  deepStrictEqual(read(chunksOf(random, bytes)), whole);
  if (whole.error || whole.messages.length === 0) reached(whole.error ?? 'an unfinished frame');
  for (const message of whole.messages) {
    // The driver passes messages on, and one that the next reader refused would cost that reader its connection.
    const frame = encodeMessage(message);
    ok(encodeMessage(read([frame]).messages[0]).equals(frame), 'a message is the same when it is passed on');
    try {
      if (message.target === '' && message.body) unpackForManager(message.body);
    } catch (error) {
      reached(kindOf(error));
    }
  }
}
