// A stream of requests in random chunks, and the arguments of each.
import { deepStrictEqual } from 'node:assert';
import { decodeExtension, EXTENSION_OPTION, encodeExtension } from '../../../src/protocol/extension';
import { encodeRequest, RequestReader } from '../../../src/protocol/request';
import { parseZygoteArguments } from '../../../src/protocol/zygote-arguments';
import { androidRequests } from '../../helpers/android-requests.mjs';
import { pick, randomBelow } from '../../helpers/random.mjs';
import { chunksOf, mutateBytes, mutateText, mutateValue, oneIn, some } from '../mutate.mjs';
import { ownErrors } from '../own-errors.mjs';

const EXTENSION = { cwd: '/é', env: ['A=1'], umask: 18, args: ['a\nb'], channel: 'call', run: [3] };
const OPTIONS = `--runtime-args --runtime-init -classpath -- --setuid=1 --setgroups=1,2, --capabilities=0x1f,-017
  --rlimit=7,1,2 --invoke-with --start-child-zygote --zygote-socket=z --boot-completed --query-abi-list --get-pid
  --usap-pool-enabled=true --preload-default --preload-package --preload-app --set-api-denylist-exemptions --signal=9
  --hidden-api-log-sampling-rate=-1 --hidden-api-statslog-sampling-rate=5 --target-sdk-version=1 Main`.split(/\s+/);
const REQUESTS = [[], ['--runtime-args'], ...androidRequests(10_001, 10_001).map(({ args }) => args)];

const kindOf = ownErrors([
  ...['non-int at argc', 'negative argc', 'Max arg count exceeded', 'Embedded nulls', 'Request too long'],
  ...['^Duplicate \\S+ specified', '^For input string', '^\\S+ requires (?:argument|a path)', '^--rlimit= should'],
  ...[
    '^Invalid \\w+ sampling rate',
    '^Unexpected arguments after \\S+',
    '^Unexpected argument :',
    '^Missing --runtime',
  ],
  ...['are incompatible', '^--start-child-zygote specified'],
  '^--extension= (?:is not valid JSON|must be a JSON object|has the unknown field|"\\w+" must be)',
]);

function someRequest(random) {
  const args = [...pick(random, REQUESTS)];
  const added = some(random, 2, () => pick(random, OPTIONS));
  if (oneIn(random, 3)) added.push(encodeExtension(oneIn(random, 2) ? EXTENSION : mutateValue(random, EXTENSION)));
  args.splice(randomBelow(random, args.length + 1), 0, ...added);
  // Changed before it is counted, so that the count is right and the arguments are reached.
  const lines = mutateText(random, args.join('\n'), OPTIONS).split(/[\n\r]/);
  const count = oneIn(random, 20) ? mutateText(random, `${lines.length}`, ['-']) : lines.length;
  return [count, ...lines, ''].join(pick(random, ['\n', '\n', '\r', '\r\n']));
}

function read(chunks) {
  const [reader, requests] = [new RequestReader(), []];
  const drain = () => {
    for (let args = reader.next(); args; args = reader.next()) requests.push(args);
  };
  try {
    for (const chunk of chunks) drain(reader.push(chunk));
    drain(reader.end());
    return { requests, pending: reader.pending };
  } catch (error) {
    return { requests, error: kindOf(error) };
  }
}

/** What the stream holds, by splitting all of it at once. */
function expected(bytes) {
  const lines = bytes.toString().split(/\r\n|\r|\n/);
  if (lines.at(-1) === '') lines.pop();
  const requests = [];
  for (let at = 0; /^(?=.{1,32}$)(?:\+?\d+|-0+)$/.test(lines[at]); ) {
    const count = Number(lines[at]);
    const args = lines.slice(at + 1, at + 1 + count);
    if (count > 1024 || args.length < count || args.some((word) => word.includes('\0'))) break;
    requests.push(args);
    at += 1 + count;
  }
  return requests;
}

export function run(random, reached) {
  const valid = Buffer.from(someRequest(random) + (oneIn(random, 4) ? someRequest(random) : ''));
  const bytes = oneIn(random, 5) ? mutateBytes(random, valid) : valid;
  const whole = read([bytes]);
  deepStrictEqual(read(chunksOf(random, bytes)), whole);
  deepStrictEqual(whole.requests, expected(bytes));
  if (whole.error || whole.pending) reached(whole.error ?? 'an unfinished request');
  for (const args of whole.requests) {
    deepStrictEqual(read([encodeRequest(args)]), { requests: [args], pending: false });
    let extension;
    try {
      ({ extension } = parseZygoteArguments(args));
    } catch (error) {
      reached(kindOf(error));
    }
    if (!extension) continue;
    const line = encodeExtension(extension);
    deepStrictEqual(encodeExtension(decodeExtension(line.slice(EXTENSION_OPTION.length))), line);
  }
}
