// The class table and the list parser against dexlist and plain JS. DEX_PATH=A:B adds a class path of your own.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { percentile } from '../src/client/stats';
import { parseClassList } from '../src/core/class-list';
import { ClassTable } from '../src/core/class-table';
import { readDexFiles } from '../src/core/dex-path';
import { inflate } from '../src/runtime/dex-files';
import { compareNatives, compareResolution, generateBootClassPath, splitAndTrim } from './boot-class-path';
import { indexAndLink } from './dex-baseline';
import { type ClassSpec, OBJECT, writeDex } from './dex-writer';
import { compareTimes, formatRows, root, spread, takeTurns } from './harness';

const APKS = ['android-apidemos/apks/ApiDemos-debug.apk', 'io.appium.settings/apks/settings_apk-debug.apk'];
const LIST = join(root, '../shared/data/preloaded-classes-android-14');
const LIST_ENTRIES = 16_430;
const HEADER = ['Measure', 'WASM core', 'Baseline', 'Ratio', 'Target'];
const [INTERFACE_FLAGS, ROUNDS] = [0x601, 21];

const median = (values: readonly number[]): number => percentile(values, 50);

/** From the bytes to every class linked, in a new table. */
function loadAll(files: readonly Buffer[]): { table: ClassTable; loaded: number } {
  const table = new ClassTable();
  for (const [index, file] of files.entries()) table.addDex(file, index);
  return { table, loaded: table.load(0, table.size).length };
}

async function inflateAll(jars: readonly Buffer[]): Promise<Buffer[]> {
  const files: Buffer[] = [];
  for (const jar of jars) for await (const [, dex] of readDexFiles('', jar, inflate)) files.push(dex as Buffer);
  return files;
}

/** An app's classes rest on the platform's. Without stand-ins for those, linking would stop at once. */
function writeMissingSupertypes(files: readonly Buffer[]): Buffer {
  const table = indexAndLink(files);
  const missing = new Map<string, ClassSpec>([[OBJECT, { descriptor: OBJECT, superclass: null }]]);
  for (const { superclass = OBJECT, interfaces } of table.values()) {
    if (superclass !== OBJECT) missing.set(superclass, { descriptor: superclass });
    for (const descriptor of interfaces) missing.set(descriptor, { descriptor, flags: INTERFACE_FLAGS });
  }
  return writeDex([...missing.values()].filter(({ descriptor }) => !table.has(descriptor)));
}

async function compareClassPath(name: string, paths: readonly string[]): Promise<string[][]> {
  const jars = paths.map((path) => readFileSync(path));
  const real = await inflateAll(jars);
  const files = [...real, writeMissingSupertypes(real)];
  const { table, loaded } = loadAll(files);
  const folder = mkdtempSync(join(tmpdir(), 'zygote-bench-'));
  const copies = real.map((_, index) => join(folder, `${index}.dex`));
  for (const [index, copy] of copies.entries()) writeFileSync(copy, real[index] as Buffer);
  const dexlist = (): boolean => spawnSync('dexlist', copies, { stdio: 'ignore' }).status === 0;
  const hasDexlist = dexlist();
  if (!hasDexlist) console.error("dexlist is left out: install Debian's package of that name");
  const ways = [() => loadAll(files), () => indexAndLink(files), () => inflateAll(jars), () => hasDexlist && dexlist()];
  const [core = [], js = [], inflating = [], listing = []] = await takeTurns(ROUNDS, ways);
  rmSync(folder, { recursive: true });
  const label = `${name}: index and link ${loaded} of ${table.size} classes`;
  return [
    ...(hasDexlist ? [compareTimes(`${label}, against dexlist`, core, listing, 5)] : []),
    compareTimes(`${label}, against JS`, core, js, 2),
    [`${name}: inflate, by zlib, for both`, spread(inflating, 'ms'), '', '', ''],
  ];
}

const generatedName = (index: number): string => `org.sample.part${index % 97}.SomeRatherLongClassName$Inner${index}`;
const generateList = (count: number): Buffer =>
  Buffer.from(Array.from({ length: count }, (_, index) => `${generatedName(index)}\n`).join(''));

async function compareListParser(): Promise<string[][]> {
  const isReal = existsSync(LIST);
  if (!isReal) console.error(`Android 14's list is absent, so one of ${LIST_ENTRIES} entries is generated`);
  const bytes = isReal ? readFileSync(LIST) : generateList(LIST_ENTRIES);
  const withStrings = (): string[] => {
    const list = parseClassList(bytes);
    const names: string[] = [];
    for (let index = 0; index < list.length; index++) names.push(list.nameAt(index));
    return names;
  };
  if (withStrings().join() !== splitAndTrim(bytes).join()) throw new Error('the two parsers disagree');
  const [core = [], strings = [], js = []] = await takeTurns(10 * ROUNDS, [
    () => parseClassList(bytes),
    withStrings,
    () => splitAndTrim(bytes),
  ]);
  const label = `${isReal ? "Android 14's" : 'A generated'} list`;
  const files = generateBootClassPath(bytes);
  return [
    compareTimes(`${label}: find and check every entry, against split and trim`, core, js, 5),
    compareTimes(`${label}: the same, and make a string of each`, strings, js),
    await compareResolution(`${label}, on generated DEX files`, files, bytes),
    await compareNatives('The same generated class path', files),
  ];
}

/** Files of 5,000 classes with 8 methods each, in hierarchies 5 deep. */
function generateFiles(count: number): Buffer[] {
  const descriptorOf = (index: number): string => `L${generatedName(index).replaceAll('.', '/')};`;
  const classAt = (index: number): ClassSpec => ({
    descriptor: descriptorOf(index),
    superclass: index % 5 === 0 ? OBJECT : descriptorOf(index - 1),
    methods: Array.from({ length: 8 }, (_, method) => ({ name: `method${(index + method) % 1000}` })),
  });
  const files = Array.from({ length: count }, (_, file) =>
    writeDex(Array.from({ length: 5000 }, (_, at) => classAt(5000 * file + at))),
  );
  return [writeDex([{ descriptor: OBJECT, superclass: null }]), ...files];
}

async function checkScaling(): Promise<string> {
  const [few, many, short, long] = [
    generateFiles(2),
    generateFiles(20),
    generateList(LIST_ENTRIES / 10),
    generateList(LIST_ENTRIES),
  ];
  const times = await takeTurns(ROUNDS, [
    () => loadAll(few),
    () => loadAll(many),
    () => parseClassList(short),
    () => parseClassList(long),
  ]);
  const memory = [few, many].map((files) => [loadAll(files).table.memoryBytes / 2 ** 20]);
  const row = (measure: string, unit: string, [small = [], large = []]: number[][]): string[] => {
    const ratio = median(large) / median(small);
    return [
      measure,
      spread(small, unit),
      spread(large, unit),
      `${ratio.toFixed(1)}x`,
      `about 10x, ${ratio <= 12 ? 'met' : 'MISSED'}`,
    ];
  };
  return formatRows(
    ['Scaling', 'Input', 'Ten times as much', 'Ratio', 'Target'],
    [
      row('10,000 generated classes: time', 'ms', times.slice(0, 2)),
      row('10,000 generated classes: memory', 'MB', memory),
      row('A list of 1,643 entries: time', 'ms', times.slice(2)),
    ],
  );
}

export async function* compareClassTable(): AsyncGenerator<string> {
  const apks = APKS.map((path) => join(root, 'test/tools/node_modules', path));
  const own = process.env.DEX_PATH?.split(':');
  yield formatRows(HEADER, [
    ...(await compareClassPath('Two APKs', apks)),
    ...(own ? await compareClassPath('DEX_PATH', own) : []),
    ...(own ? [await compareNatives('DEX_PATH', await inflateAll(own.map((path) => readFileSync(path))))] : []),
    ...(await compareListParser()),
  ]);
  yield await checkScaling();
}
