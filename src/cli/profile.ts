import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { BUDGET_NAMES, parseBudget } from '../profile/budget';
import { profile } from '../profile/index';
import type { ProfileOptions } from '../profile/options';
import {
  compareProfiles,
  formatComparison,
  formatProfile,
  parseProfile,
  toHtml,
  toTrace,
} from '../profile/report/index';
import { PROBLEM_KINDS, type Profile, unfold } from '../profile/types';
import { decodeText } from '../runtime/text-file';
import { checkChoice, checkInteger, numberIn, UsageError } from '../runtime/usage';
import { flag, help, text, texts } from './option-kinds';

const USAGE = `Usage: zygote profile <list file, entries or saved profile> [options] [-- workload]
       zygote profile --root DIR [list file] [options]
       zygote profile --compare BEFORE AFTER [options]

Shows what each line of a preload list costs: time for JS modules, size for DEX classes.
The text of an ART or Baseline Profile is a list too.
A workload is a command as "zygote run" takes it. It is run once, to see what it loads.

  --classpath A:B       folders, DEX files, JARs, APKs and APEXes, in order
  --root DIR            an unpacked ROM: its boot class path, and its list unless you name one
  --denylist FILE       classes that must not be preloaded (default: the denylist beside the list)
  --runs N              fresh processes that time the JS entries (default 5)
  --no-trade            do not measure zygotes with and without the list
  --write-list FILE     with a workload: write a better list
  --compare             compare two lists or saved profiles
  --top N               rows in each table (default 20)
  --json                print the profile as JSON, which is also how to save it
  --html FILE           write a self-contained page
  --trace FILE          write a trace for Perfetto
  --check               exit with 1 if there are findings
  --ignore KIND,...     findings that --check lets pass
  --budget NAME=LIMIT   exit with 1 above it; repeatable. Names: ${BUDGET_NAMES.join(', ')}`;

const OPTIONS = {
  ...{ classpath: text, root: text, denylist: text, runs: text, 'no-trade': flag, 'write-list': text, compare: flag },
  ...{ top: text, json: flag, html: text, trace: text, check: flag, ignore: texts, budget: texts },
  help,
} as const;
const MODULE_FILE = /\.(?:[cm]?[jt]sx?|json|node|wasm)$/;
const CODE_FILE = /\.(?:dex|jar|apk|c?apex|vdex|odex|oat)$/;

/** Any other JSON file is a module. Tools such as jq may have sorted the keys, and a failed save leaves nothing. */
const isSavedProfile = (content: string): boolean =>
  content.trim() === '' || [/"summary"\s*:\s*\{/, /"listed"\s*:/, /"entries"\s*:/].every((key) => key.test(content));

function decodeProfile(bytes: Uint8Array, name: string): string {
  try {
    return decodeText(bytes, { fatal: true });
  } catch {
    throw new Error(`cannot read the profile ${name}: it is not valid UTF-8 or UTF-16. Save it as UTF-8.`);
  }
}

/** One word may be a list, a saved profile or an entry. Several are entries. */
function profileWords(words: string[], options: ProfileOptions, mustBeFile = false): Profile | Promise<Profile> {
  const [word = ''] = words;
  if (CODE_FILE.test(word) && existsSync(word)) throw new UsageError(`${word} is no list. Put it on --classpath.`);
  if (words.length !== 1) return profile({ ...options, preload: words.length > 0 ? words : undefined });
  const isFile = existsSync(word) && !statSync(word).isDirectory();
  if (isFile && /\.json$/i.test(word)) {
    const bytes = readFileSync(word);
    if (mustBeFile || isSavedProfile(decodeText(bytes))) return parseProfile(decodeProfile(bytes, word), word);
  }
  const isList = isFile ? !MODULE_FILE.test(word) : mustBeFile || /preloaded-classes[^/]*$|\.txt$/.test(word);
  const entry = isFile && !/^\.{0,2}\//.test(word) ? `./${word}` : word;
  return profile({ ...options, preload: isList ? word : [entry] });
}

/** All that was not the workload's to judge stays in the list. */
function formatBetterList({ entries, workload }: Profile): string {
  const others = entries.filter(({ kind }) => kind === 'dex' || kind === 'array').map(({ name }) => name);
  return [...others, ...(workload?.betterList ?? [])].map((name) => `${name}\n`).join('');
}

export async function main(argv: string[]): Promise<void> {
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const { values, positionals } = parseArgs({ args: argv.slice(0, end), options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const workload = end < argv.length ? argv.slice(end + 1) : undefined;
  if (values['write-list'] !== undefined && !workload) throw new UsageError('--write-list needs a workload, after --');
  if (values.compare && positionals.length !== 2) throw new UsageError('--compare takes two lists or saved profiles');
  const budgets = (values.budget ?? []).map(parseBudget);
  const ignored = (values.ignore ?? [])
    .flatMap((list) => list.split(','))
    .map((kind) => checkChoice('--ignore', kind, PROBLEM_KINDS));
  const layout = {
    top: checkInteger('--top', numberIn(values.top ?? '20'), 1, 10_000_000),
    columns: process.stdout.columns || 120,
  };
  const options: ProfileOptions = {
    classPath: values.classpath,
    root: values.root,
    denylist: values.denylist,
    runs: values.runs === undefined ? undefined : checkInteger('--runs', numberIn(values.runs), 1, 1000),
    trade: !values['no-trade'],
    workload,
    onProgress: (line) => console.error(line),
  };

  const before = values.compare ? await profileWords(positionals.splice(0, 1), options, true) : undefined;
  const result = await profileWords(positionals, options, values.compare);
  const comparison = before && compareProfiles(before, result);
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => {});
  if (values.json) console.log(JSON.stringify(comparison ?? result));
  else console.log(comparison ? formatComparison(comparison, layout) : formatProfile(result, layout));
  if (values.html !== undefined) writeFileSync(values.html, toHtml(result));
  if (values.trace !== undefined) writeFileSync(values.trace, JSON.stringify(toTrace(result)));
  if (values['write-list'] !== undefined) writeFileSync(values['write-list'], formatBetterList(result));

  const findings = values.check ? unfold(result.problems).filter(({ kind }) => !ignored.includes(kind)).length : 0;
  const failures = budgets.flatMap((budget) => budget(result.summary) ?? []);
  if (findings > 0) failures.push(`the check has failed: ${findings} ${findings === 1 ? 'finding' : 'findings'}`);
  if (failures.length > 0) throw new Error(failures.join('\n'));
}
