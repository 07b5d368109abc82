// Property files that import each other, and `${name}` in words.
// biome-ignore-all lint/suspicious/noTemplateCurlyInString: they are init's, not JavaScript's
import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { posix } from 'node:path';
import { Properties } from '../../../src/init/properties';
import { decodeText } from '../../../src/runtime/text-file';
import { pick, randomBelow } from '../../helpers/random.mjs';
import { mutateBytes, mutateText, oneIn, resave, some } from '../mutate.mjs';
import { INIT_ERRORS, ownErrors } from '../own-errors.mjs';

const LINES = [
  ...['ro.next=b', 'a = é 1', 'dalvik.vm.heapsize=512m', 'p.q=r=s', `full=${'x'.repeat(91)}`, '# a=comment', ''],
  ...[`ro.long=${'y'.repeat(200)}`, 'import /b.prop', 'import /${ro.next:-b}.prop p.*'],
];
const WORDS = ['/init.${ro.next}.rc', '${none:-x:-y}$$', 'old$a', '${ro.long}\n'];
const TOKENS = ['import ', 'ctl.start', 'sys.powerctl', 'ro.', '..', '*', '#', '$', '${', '}', ':-', '${}', '/a.prop'];

const kindOf = ownErrors([
  ...INIT_ERRORS,
  ...['Illegal property name', 'holds NUL', 'value too long', 'cannot be set before the boot'],
]);

function load(files) {
  const [properties, errors] = [new Properties(), []];
  const read = (path) => {
    const text = files.get(files.has(path) ? path : posix.normalize(path));
    if (text === undefined) throw new Error('there is no file');
    return text;
  };
  properties.load('/a.prop', read, (message) => errors.push(message));
  return { properties, errors };
}

/** One file has many names, so its imports need not look like a cycle. */
const aliases = (random) => some(random, 12, (index) => `import ${'/'.repeat(index + 2)}a.prop`);

function checkExpansion(random, properties, reached) {
  const word = mutateText(random, pick(random, WORDS), TOKENS);
  strictEqual(properties.expand(word.slice(0, 4096).replaceAll('$', '$$$$')), word.slice(0, 4096));
  try {
    properties.expand(word);
  } catch (error) {
    reached(kindOf(error));
  }
}

export function run(random, reached) {
  const lines = some(random, 6, () => pick(random, LINES));
  if (oneIn(random, 20_000)) lines.splice(randomBelow(random, lines.length), 0, ...aliases(random));
  const valid = Buffer.from(mutateText(random, lines.join('\n'), TOKENS));
  const text = decodeText(oneIn(random, 8) ? mutateBytes(random, valid) : valid);
  const files = new Map().set('/a.prop', text).set('/b.prop', `p.b=1\n${pick(random, LINES)}`);
  const { properties, errors } = load(files);
  for (const message of errors) {
    ok(/^\S+: \d+: /.test(message), `an error without file and line: ${message}`);
    reached(kindOf(message));
  }
  if (oneIn(random, 3)) checkExpansion(random, properties, reached);
  if (oneIn(random, 8) && !text.includes('\r'))
    deepStrictEqual(load(files.set('/a.prop', decodeText(resave(random, text)))), { properties, errors });
  if (oneIn(random, 8)) {
    const written = [...properties.values].map(([name, value]) => `${name}=${value}\n`).join('');
    deepStrictEqual(load(files.set('/a.prop', written)), { properties, errors: [] });
  }
}
