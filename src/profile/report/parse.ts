import type * as Format from '../types';
import { PROFILE_VERSION } from '../types';
import { escapeName } from './names';
import {
  absent,
  boolean,
  byKind,
  type Check,
  fail,
  isRecord,
  listOf,
  nullable,
  number,
  optional,
  pair,
  record,
  string,
} from './shape';

const sizeFields = {
  classes: number,
  codeBytes: number,
  fields: number,
  methods: number,
  staticInitializers: number,
  natives: number,
};
const sizes = record<Format.DexSizes>(sizeFields);
const listed = { name: string, line: number };
const measured = { totalMs: number, totalSpread: pair, heapBytes: number, files: number, bytes: number };
const groups = listOf(record<Format.DexGroup>({ name: string, defined: number, loaded: sizes }));

const failedEntry = record<Format.ListedName>(listed);
const jsEntry = record<Omit<Format.JsEntry, 'kind'>>({
  ...listed,
  ...measured,
  selfMs: number,
  selfSpread: pair,
  module: nullable(number),
});
const dexEntry = record<Omit<Format.DexEntry, 'kind'>>({
  ...listed,
  jar: nullable(string),
  own: sizes,
  total: sizes,
  added: sizes,
  initializes: number,
});

const problem = (consequences: Check): Check =>
  record<Format.Problem>({ name: string, line: nullable(number), kind: string, message: string, consequences });

const checkShape = record<Format.Profile>({
  version: number,
  list: nullable(string),
  classPath: listOf(string),
  machine: nullable(string),
  summary: record<Format.Summary>({
    listed: number,
    missing: number,
    defined: number,
    loaded: number,
    js: nullable(record<Format.JsSummary>({ ...measured, runs: number, selfSumMs: number })),
    dex: nullable(
      record<NonNullable<Format.Summary['dex']>>({ ...sizeFields, initialized: number, declaredNatives: number }),
    ),
  }),
  problems: listOf(problem(optional(listOf(problem(absent))))),
  entries: listOf(byKind({ js: jsEntry, dex: dexEntry, array: dexEntry, missing: failedEntry, failed: failedEntry })),
  modules: listOf(
    record<Format.JsModule>({
      ...listed,
      parent: nullable(number),
      format: string,
      selfMs: number,
      totalMs: number,
      bytes: number,
    }),
  ),
  trade: nullable(record<Format.Trade>({ savedMs: number, forkMs: pair, zygoteBytes: pair, childBytes: pair })),
  workload: nullable(
    record<Format.Workload>({
      command: listOf(string),
      unused: listOf(string),
      notPreloaded: listOf(record({ name: string, totalMs: number })),
      betterList: listOf(string),
    }),
  ),
  classes: listOf(
    record<Format.DexClass>({ ...listed, jar: string, listed: boolean, initialized: boolean, own: sizes }),
  ),
  packages: groups,
  jars: groups,
  natives: listOf(
    record<Format.DexNative>({
      className: string,
      name: string,
      signature: string,
      symbol: string,
      longSymbol: string,
      loaded: boolean,
    }),
  ),
});

function checkProfile(value: unknown): asserts value is Format.Profile {
  checkShape(value, '');
  const { version, modules } = value as Format.Profile;
  if (version !== 1 && version !== PROFILE_VERSION) fail('version', `1 or ${PROFILE_VERSION}`, version);
  for (const [index, { parent }] of modules.entries()) {
    if (parent !== null && !(parent < index && modules[parent])) {
      fail(`modules[${index}].parent`, 'the index of an earlier module', parent);
    }
  }
}

const REMEDY = 'Save one with "zygote profile --json".';

/** Reads a saved profile. `name` is its file's, for the errors. */
export function parseProfile(text: string, name: string): Format.Profile {
  const refuse = (why: string): Error => new Error(escapeName(`cannot read the profile ${name}: ${why}`));
  if (text.trim() === '') throw refuse(`it is empty. ${REMEDY}`);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw refuse(`it is not JSON (${(error as Error).message}). ${REMEDY}`);
  }
  if (isRecord(value) && typeof value.version === 'number' && value.version > PROFILE_VERSION) {
    throw refuse(`its format is version ${value.version}, and this zygote reads ${PROFILE_VERSION}. Upgrade zygote.`);
  }
  try {
    checkProfile(value);
    return value;
  } catch (error) {
    throw refuse(`${(error as Error).message}. ${REMEDY}`);
  }
}
