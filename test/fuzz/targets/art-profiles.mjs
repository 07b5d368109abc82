// The rules of ART profiles, against a regular expression for each wildcard rule.
import { deepStrictEqual } from 'node:assert';
import { parseClassList } from '../../../src/core/class-list';
import { isArtProfile, readRules } from '../../../src/profile/art-profile';
import { pick } from '../../helpers/random.mjs';
import { ENCODINGS, mutateText, some } from '../mutate.mjs';

const CLASSES = ['a.B', 'a.B$1', 'a.Bb', 'a.b.C', 'a.-$$Lambda$B', 'D'];
const RULES = [
  'La/B;',
  'La/*;',
  'La/**',
  'L**B?;',
  '**',
  'HSPLa/B;->f(I[La/B;)V',
  'SLa/**->**(**)**',
  '[La/B;',
  '[[I',
  '# a',
];
const TOKENS = [...'*?;/.L[HS()#+ ', '**', '->'];
const PARTS = { '**': '.*', '*': '[^/;]*', '?': '[^/;]' };

export function run(random, reached) {
  const text = mutateText(random, some(random, 3, () => pick(random, RULES)).join('\n'), TOKENS);
  const rules = [...parseClassList(pick(random, ENCODINGS)(text))];
  isArtProfile(rules);
  const { entries, faults } = readRules(rules, CLASSES);
  for (const { kind, message } of faults) reached(kind === 'invalid' ? message.replace(/.* is no rule: /s, '') : kind);
  const [{ name = '' } = {}] = rules;
  if (rules.length !== 1 || !/^[L*?][\w$/*?]{0,12}(?:\*|[*?]\w*;)$/.test(name)) return;
  const pattern = new RegExp(`^${name.replace(/\*\*|[*?$]/g, (token) => PARTS[token] ?? `\\${token}`)}$`);
  deepStrictEqual(
    entries.map((entry) => entry.name),
    CLASSES.filter((known) => pattern.test(`L${known.replaceAll('.', '/')};`)),
  );
}
