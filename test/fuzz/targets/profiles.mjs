// Saved profiles. What is accepted must also go through the reports.
import { ok } from 'node:assert';
import { compareProfiles, formatComparison, formatProfile, parseProfile, toTrace } from '../../../src/profile/report';
import { pick } from '../../helpers/random.mjs';
import { classNames, dexProfile, emptyProfile, HOSTILE, jsProfile } from '../../profile/report-samples.mjs';
import { mutateText, mutateValue, oneIn } from '../mutate.mjs';
import { ownErrors } from '../own-errors.mjs';

const SEEDS = [emptyProfile(), jsProfile({ one: 4 }), dexProfile(classNames(1))];
const EXTRAS = [...HOSTILE, 'js', 'dex', 'array', 'missing', 'failed', 'constructor', 1, 2, -1e308];
const LAYOUT = { top: 3, columns: 60 };
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what must not reach a terminal
const CONTROL = /[\0-\t\v-\x1f\x7f-\x9f]/;

const kindOf = ownErrors(['it is empty', 'it is not JSON', 'its format is version', '(?<= )should be [^,]+']);

function checkReports(profile, other) {
  const reports = formatProfile(profile, LAYOUT) + formatComparison(compareProfiles(other, profile), LAYOUT);
  ok(!CONTROL.test(reports), 'a report holds a control character');
  toTrace(profile);
}

export function run(random, reached) {
  const seed = pick(random, SEEDS);
  const text = oneIn(random, 8)
    ? mutateText(random, JSON.stringify(seed), [...'{}[]:', 'null', '1e999'])
    : (JSON.stringify(mutateValue(random, seed, EXTRAS)) ?? '');
  let profile;
  try {
    profile = parseProfile(text, 'p.json');
  } catch (error) {
    ok(!CONTROL.test(error.message), 'an error holds a control character');
    return reached(kindOf(error));
  }
  if (oneIn(random, 3)) checkReports(profile, pick(random, SEEDS));
}
