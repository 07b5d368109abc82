// rc files that import each other. They are only parsed, from memory: nothing is run, and no file is touched.
// biome-ignore-all lint/suspicious/noTemplateCurlyInString: they are init's, not JavaScript's
import { deepStrictEqual, ok } from 'node:assert';
import { COMMANDS, OPTIONS } from '../../../src/init/keywords';
import { RcParser } from '../../../src/init/parser';
import { Properties } from '../../../src/init/properties';
import { tokenize } from '../../../src/init/tokenizer';
import { decodeText } from '../../../src/runtime/text-file';
import { pick } from '../../helpers/random.mjs';
import { mutateBytes, mutateText, oneIn, resave, some } from '../mutate.mjs';
import { INIT_ERRORS, ownErrors } from '../own-errors.mjs';

const SECTIONS = [
  'on boot && property:a=1\n  write /x "a b"\n  start \\\n    web\n',
  'on property:a=* && property:b=\n  setprop c ${a:-d}\\n # why\n',
  'service web /w.js -x\n  socket s stream+listen 660 root\n  setenv A b\n',
  'service db /d\n  critical window=2\n  onrestart restart web\n  override\n',
  'service job /j\n  priority -20\n  restart_period 5\n  timeout_period 1\n  seclabel x\n',
  'import /${ro.next}.rc\n',
  'import /folder\n',
];
const TOKENS = [
  ...['on', 'service', 'import', '&&', 'property:', 'property:a=2', '""', '\\\n', '#', '$', '${', '}', ':-', '${}'],
  ...['/init.rc', '\n  socket s dgram 0\n', '${ro.long}', pickNames(COMMANDS), pickNames(OPTIONS)].flat(),
];

function pickNames(keywords) {
  const byArity = new Map([...keywords].map(([name, arity]) => [arity, name]));
  return [...byArity.values()];
}

const kindOf = ownErrors([
  ...INIT_ERRORS,
  ...['never closed', 'Invalid section keyword', 'Invalid keyword', 'requires (?:between|at least|(?=\\d))'],
  ...['must have a trigger', '&& is the only', 'empty trigger', 'multiple \\w+ triggers', "without matching '='"],
  ...['single argument needed', 'may have \\d+ sockets', 'duplicate (?:definition|socket)'],
  ...['must have a name and a program', 'invalid service name', 'socket type must be', 'is not an octal mode'],
  ...['(?:priority|_period) must be an integer', 'critical: Argument'],
]);

const properties = new Properties();
properties.set('ro.next', 'b');
properties.set('ro.long', 'x'.repeat(4096));

function parse(files) {
  const errors = [];
  const parser = new RcParser({
    open(path) {
      if (path === '/folder') return ['/b.rc'];
      if (!files.has(path)) throw new Error('there is no file');
      return { id: path, text: files.get(path) };
    },
    expand: (word) => properties.expand(word),
    error: (message) => errors.push(message),
    skip() {},
  });
  parser.parsePath('/init.rc');
  return { errors, actions: parser.actions, services: [...parser.services.values()] };
}

const spell = (word) =>
  `""${word.replace(/[\n\r \t"\\\u00a0\ufeff]/g, (found) => `\\${{ '\n': 'n', '\r': 'r' }[found] ?? found}`)}`;
const wordsOf = (text) => tokenize(text, () => {}).map(({ words }) => words);

function checkRoundTrip(text) {
  const statements = wordsOf(text);
  deepStrictEqual(wordsOf(statements.map((words) => `${words.map(spell).join(' ')}\n`).join('')), statements);
}

export function run(random, reached) {
  const sections = [pick(random, SECTIONS), ...some(random, 2, () => pick(random, SECTIONS))];
  const valid = Buffer.from(mutateText(random, sections.join(''), TOKENS));
  const text = decodeText(oneIn(random, 8) ? mutateBytes(random, valid) : valid);
  const files = new Map().set('/init.rc', text).set('/b.rc', pick(random, SECTIONS));
  const { errors, actions, services } = parse(files);
  for (const message of errors) {
    ok(/^\/\w+\.rc: \d+: /.test(message), `an error without file and line: ${message}`);
    reached(kindOf(message));
  }
  if (text.length > 4096) return;
  if (oneIn(random, 8)) checkRoundTrip(text);
  if (oneIn(random, 8) && !text.includes('\r'))
    deepStrictEqual(parse(files.set('/init.rc', decodeText(resave(random, text)))), { errors, actions, services });
}
