import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RcParser } from '../../src/init/parser';
import { Properties } from '../../src/init/properties';
import { tokenize } from '../../src/init/tokenizer';
import { decodeText } from '../../src/runtime/text-file';
import { sharedData } from '../helpers/shared-data.mjs';

const dollar = (inside) => `$\{${inside}}`;

function withValues(values) {
  const properties = new Properties();
  for (const [name, value] of Object.entries(values)) properties.set(name, value);
  return properties;
}

function parse(files, values = {}) {
  const [errors, skipped] = [[], []];
  const properties = withValues(values);
  const parser = new RcParser({
    open(path) {
      if (files[path] === undefined) throw new Error('absent');
      return Array.isArray(files[path]) ? files[path] : { id: path, text: files[path] };
    },
    expand: (word) => properties.expand(word),
    error: (message) => errors.push(message),
    skip: (keyword) => skipped.push(keyword),
  });
  parser.parsePath('/init.rc');
  return { errors, skipped, actions: parser.actions, services: parser.services };
}

test.each([
  ['a\tb  c\r\n\r\nd', [['a', 'b', 'c'], ['d']]],
  ['a\rb\r', [['a'], ['b']]],
  ['a#b #c \\\nd', [['a#b'], ['d']]],
  ['a"b \\n c"d "" \'e f\'', [['ab \\n cd', '', "'e", "f'"]]],
  ['"two\nlines" x', [['two\nlines', 'x']]],
  ['\\n\\t\\r\\\\\\ \\"\\#\\q', [['\n\t\r\\ "#q']]],
  ['fol\\\n   ded \\\r\n\t next\\', [['folded', 'next']]],
])('%j is split into words', (text, expected) => {
  expect(tokenize(text, expect.fail).map(({ words }) => words)).toEqual(expected);
});

test.each([
  [`/init.${dollar('a')}.rc`, '/init.one two.rc'],
  [`${dollar('none:-x:-y')}${dollar('a:-z')}`, 'x:-yone two'],
  [`$$a ${dollar('b')} $`, `$a ${dollar('a')} `],
  ['old$a', 'oldone two'],
])('%j expands to %j', (word, expected) => {
  expect(withValues({ a: 'one two', b: dollar('a') }).expand(word)).toBe(expected);
});

test.each([
  [dollar('none'), "property 'none' doesn't exist while expanding"],
  [dollar(''), 'zero-length property name'],
  [dollar('a').slice(0, -1), 'looking for }'],
])('%j cannot be expanded', (word, message) => {
  expect(() => withValues({ a: 'x' }).expand(word)).toThrow(message);
});

test('a bad line is reported with file and line, and parsing goes on', () => {
  const { errors, actions, services, skipped } = parse({
    '/init.rc': [
      'start early',
      'on boot && property:a=1',
      '  frobnicate',
      '  write "a\nb"',
      '  chown a',
      '  exec',
      '  start \\\n ok',
      'on a && b',
      '  start lost',
      'service one /bin/one',
      '  socket s tcp 660',
      '  restart_period 1',
      '  onrestart nothing',
      '  seclabel x',
      '  oneshot',
      'service one /bin/other',
      'service two /bin/first',
      'service two /bin/second',
      '  override',
      'service bad',
      'service a/b /bin/x',
      `import /${dollar('ro.none')}.rc`,
      'import a b',
      'on "open',
    ].join('\n'),
  });
  expect(errors.map((line) => line.replace('/init.rc: ', ''))).toEqual([
    '26: this quote is never closed, so the rest of the file is lost',
    '1: Invalid section keyword found',
    "3: Invalid keyword 'frobnicate'",
    '4: write requires 2 arguments',
    '6: chown requires between 2 and 3 arguments',
    '7: exec requires at least 1 argument',
    '10: multiple event triggers are not allowed',
    "13: socket type must be 'dgram', 'stream' or 'seqpacket', got 'tcp' instead",
    "14: restart_period must be an integer from 5 to 2000000, but is '1'",
    "15: Invalid keyword 'nothing'",
    '22: services must have a name and a program',
    "23: invalid service name 'a/b'",
    `24: property 'ro.none' doesn't exist while expanding '/${dollar('ro.none')}.rc'`,
    '25: single argument needed for import',
    "18: ignored duplicate definition of service 'one'",
  ]);
  expect(actions).toMatchObject([{ event: 'boot', commands: [{ words: ['start', 'ok'], origin: '/init.rc: 8' }] }]);
  expect([...services.values()]).toMatchObject([{ program: '/bin/one', isOneshot: true }, { program: '/bin/second' }]);
  expect(skipped).toEqual(['seclabel']);
});

test('imports are read after their file, depth first, and a cycle is an error', () => {
  const { errors, actions } = parse({
    '/init.rc': 'import /a.rc\nimport /folder\nimport /absent.rc\non first',
    '/a.rc': 'import /b.rc\non second',
    '/b.rc': 'on third\nimport /a.rc',
    '/folder': ['/c.rc'],
    '/c.rc': 'on fourth',
  });
  expect(actions.map(({ event }) => event)).toEqual(['first', 'second', 'third', 'fourth']);
  expect(errors).toEqual([
    "/b.rc: 2: Could not import '/a.rc': import cycle: /a.rc -> /b.rc -> /a.rc",
    "/init.rc: 3: Could not import '/absent.rc': absent",
  ]);
});

test('imports that double at each step are given up', () => {
  const files = Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`/${at}`, `import /${at + 1}\n`.repeat(2)]));
  expect(parse({ ...files, '/60': '', '/init.rc': 'import /0' }).errors).toEqual([
    expect.stringContaining('over 10000 files'),
  ]);
});

const ZYGOTE_FILES = ['10', '15'].flatMap((version) =>
  ['32', '64', '64_32'].map((width) => `android-${version}/init.zygote${width}.rc`),
);

test.for([...ZYGOTE_FILES, 'android-10/init.rc'])('%s parses without error', (name, context) => {
  const text = readFileSync(sharedData(context, name), 'utf8');
  const { errors, services, actions } = parse({ '/init.rc': text }, { 'ro.hardware': 'x', 'ro.zygote': 'y' });
  expect(errors.filter((line) => !line.endsWith(': absent'))).toEqual([]);
  if (name.endsWith('/init.rc')) expect([services.size, actions.length]).toEqual([3, 28]);
  else expect([...services.values()].at(-1).sockets).toHaveLength(2);
});

test('a property file: the last definition wins, and only a bad line is lost', () => {
  const files = {
    main: ` # c\r\nro.a = 1\rro.a="2"\nno equals\nbad..name=1\nctl.start=x\nlong=${'x'.repeat(92)}\nb=c=d\nimport other p.*\nimport main`,
    other: 'p.one=1\nq=2\nimport main',
  };
  const [properties, errors] = [new Properties(), []];
  properties.load(
    'main',
    (path) => files[path],
    (message) => errors.push(message),
  );
  expect(Object.fromEntries(properties.values)).toEqual({ 'ro.a': '"2"', b: 'c=d', 'p.one': '1' });
  expect(errors.map((line) => line.slice(0, 22))).toEqual([
    'main: 5: Illegal prope',
    "main: 6: 'ctl.start' c",
    'main: 7: Property valu',
    'main: 10: import cycle',
  ]);
  expect(() => properties.set('ro.a', '3')).toThrow('Read-only property was already set');
});

test('property files that import each other under many names are given up, and the rest is read', () => {
  const text = `${Array.from({ length: 12 }, (_, at) => `import ${'/'.repeat(at + 2)}a\n`).join('')}last=1`;
  const [properties, errors] = [new Properties(), []];
  properties.load(
    '/a',
    () => text,
    (message) => errors.push(message),
  );
  expect(errors.filter((line) => !line.includes('import cycle'))).toEqual([
    expect.stringContaining('over 10000 files'),
  ]);
  expect(properties.get('last')).toBe('1');
});

test('a large file that is imported again and again is given up', () => {
  const { errors } = parse({ '/init.rc': 'import /a\n'.repeat(1000), '/a': '#'.repeat(2 ** 20) });
  expect(errors).toEqual(["/init.rc: 32: Could not import '/a': over 33554432 characters in all the files"]);
});

test('a service with very many options is read in linear time', () => {
  const sockets = Array.from({ length: 1025 }, (_, at) => `socket s${at} stream 660\n`).join('');
  const text = `service a /a\n${sockets}${'setenv A b\nonrestart stop a\n'.repeat(150_000)}`;
  const start = process.cpuUsage();
  const { errors, services } = parse({ '/init.rc': text });
  expect(process.cpuUsage(start).user / 1000).toBeLessThan(10_000);
  expect([services.get('a').environment.length, services.get('a').onRestart.length]).toEqual([150_000, 150_000]);
  expect(errors).toEqual(['/init.rc: 1026: a service may have 1024 sockets']);
});

test('a short word cannot expand without limit', () => {
  const values = { 'ro.a': 'x'.repeat(5000) };
  expect(() => withValues(values).expand(dollar('ro.a').repeat(27))).toThrow('expand to over 131072 characters');
  expect(parse({ '/init.rc': `import ${dollar('ro.a')}` }, values).errors).toEqual([
    '/init.rc: 1: the path of an import may have 4096 characters, but has 5000',
  ]);
});

test('a line in a legacy code page is reported and not misread, and a comment may be in one', () => {
  const legacy = (text) => decodeText(Buffer.from(text, 'latin1'));
  const cause = 'the line is not valid UTF-8 or UTF-16; save the file as UTF-8';
  const { errors, actions } = parse({ '/init.rc': legacy('# é\non boot\nwrite /a é\nstart a\non é\nstart lost') });
  expect(errors).toEqual([`/init.rc: 3: ${cause}`, `/init.rc: 5: ${cause}`]);
  expect(actions).toMatchObject([{ commands: [{ words: ['start', 'a'] }] }]);

  const [properties, refused] = [new Properties(), []];
  properties.load(
    'p',
    () => legacy('# é=1\na=é\nb=1'),
    (message) => refused.push(message),
  );
  expect([refused, [...properties.values]]).toEqual([[`p: 2: ${cause}`], [['b', '1']]]);
});
