import { expect, test } from 'vitest';
import { encodeExtension } from '../../src/protocol/extension';
import { commandOf, parseZygoteArguments } from '../../src/protocol/zygote-arguments';
import { androidRequests } from '../helpers/android-requests.mjs';

const fork = (...args) => parseZygoteArguments(['--runtime-args', ...args]);

test.each(androidRequests(10057, 10058))('a request of Android $version is read whole', ({ args, expected }) => {
  const parsed = parseZygoteArguments(args);
  expect(parsed).toMatchObject({ ...expected, uid: 10057, gid: 10058, niceName: 'org.sample.mail' });
  expect(parsed.remainingArgs[0]).toBe('android.app.ActivityThread');
  expect(commandOf(parsed)).toBe('fork');
});

test('options end at -- or at the first unknown word', () => {
  expect(fork('--', '--setuid=1').remainingArgs).toEqual(['--setuid=1']);
  const parsed = fork('--new-option', '--setuid=1', 'a.B');
  expect(parsed.uid).toBeUndefined();
  expect(parsed.remainingArgs).toEqual(['--new-option', '--setuid=1', 'a.B']);
});

test.each([
  [['--setuid=+007'], { uid: 7 }],
  [['--setgroups=1,2,'], { groups: [1, 2] }],
  [['--nice-name=a=b'], { niceName: 'a=b' }],
  [['--runtime-flags=1', '--runtime-flags=-2147483648'], { runtimeFlags: -(2 ** 31) }],
  [['--capabilities=0x10,010'], { capabilities: [16n, 8n] }],
  [['--capabilities=#ff'], { capabilities: [255n, 255n] }],
  [['--enabled-compat-changes=5,6', '--setuid=7'], { enabledCompatChanges: [5n, 6n], uid: 7 }],
  [['--disabled-compat-changes=9223372036854775807'], { disabledCompatChanges: [2n ** 63n - 1n] }],
  [
    ['--rlimit=7,1,2', '--rlimit=4,0,-1'],
    {
      rlimits: [
        [7, 1, 2],
        [4, 0, -1],
      ],
    },
  ],
  [['--invoke-with', 'strace -f'], { invokeWith: 'strace -f' }],
  [['--is-top-app=1'], { isTopApp: true }],
  [['--enable-debugger'], { runtimeFlags: 1 }],
])('%j is read as Java reads it', (args, expected) => {
  expect(fork(...args)).toMatchObject(expected);
});

test.each([
  [['--setuid=1', '--setuid=1'], 'Duplicate arg specified'],
  [['--nice-name=', '--nice-name=a'], 'Duplicate arg specified'],
  [['--target-sdk-version=1', '--target-sdk-version=2'], 'Duplicate target-sdk-version specified'],
  [['--setuid=2147483648'], 'For input string'],
  [['--setuid=0x1'], 'For input string'],
  [['--setgroups='], 'For input string'],
  [['--capabilities=08'], 'For input string'],
  [['--rlimit=1,2'], '--rlimit= should have 3 comma-delimited ints'],
  [['--invoke-with'], '--invoke-with requires argument'],
  [['--start-child-zygote', 'a.B'], '--start-child-zygote specified without --zygote-socket='],
  [['--get-pid', 'x'], 'Unexpected arguments after --query-abi-list.'],
  [['--boot-completed', 'x'], 'Unexpected arguments after --boot-completed'],
  [['--hidden-api-log-sampling-rate=x'], 'Invalid log sampling rate: x'],
  [['--runtime-init', '-classpath', 'a'], '--runtime-init and -classpath are incompatible'],
  [['--extension={'], 'is not valid JSON'],
  [['--extension=[]'], 'must be a JSON object'],
  [['--extension={"uid":0}'], 'unknown field "uid"'],
  [['--extension={"env":["a=\\u0000"]}'], '"env" must be a list of strings without NUL'],
  [['--extension={"umask":512}'], '"umask" must be an integer from 0 to 511'],
])('%j is refused', (args, message) => {
  expect(() => fork(...args)).toThrow(message);
});

test('a fork needs its marker', () => {
  expect(() => parseZygoteArguments(['a.B'])).toThrow('Unexpected argument : a.B');
  expect(() => parseZygoteArguments([])).toThrow('Missing --runtime-args');
  expect(() => parseZygoteArguments(['--hidden-api-log-sampling-rate=-1'])).toThrow('Missing --runtime-args');
});

test("of several commands, the first in Android's order wins", () => {
  const command = (...args) => commandOf(parseZygoteArguments(args));
  expect(command('--get-pid', '--query-abi-list', '--boot-completed')).toBe('bootCompleted');
  expect(command('--preload-default', '--get-pid')).toBe('pidQuery');
  expect(command('--preload-default', '--usap-pool-enabled=no')).toBe('usapPoolEnabled');
});

test("the extension's arguments are never taken for options", () => {
  const parsed = fork(encodeExtension({ args: ['--setuid=0', 'two\nlines'] }));
  expect(parsed.uid).toBeUndefined();
  expect(parsed.remainingArgs).toEqual(['--setuid=0', 'two\nlines']);
});
