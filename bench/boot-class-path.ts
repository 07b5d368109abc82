// What a preload does after indexing: a class path's natives go to the JNI table, and a list's names to the class table.
import { ClassTable } from '../src/core/class-table';
import { JniTable } from '../src/core/jni-table';
import { resolveList } from '../src/runtime/resolved-list';
import { type BaselineClass, indexAndLink } from './dex-baseline';
import { type ClassSpec, OBJECT, writeDex } from './dex-writer';
import { compareTimes, takeTurns } from './harness';

const [ROUNDS, TARGET, NATIVE_FLAGS] = [31, 2, 0x109];
const [CLASSES_PER_FILE, CLASSES_WITH_NATIVES, NATIVES_PER_CLASS] = [5000, 200, 20];
const TYPES = [
  ['V', 'J'],
  ['I', 'J', 'Ljava/lang/String;', '[B', 'I', 'I'],
  ['[J', 'Landroid/os/Parcel;', 'Ljava/io/FileDescriptor;', 'Z'],
];

export function splitAndTrim(list: Buffer): string[] {
  const names: string[] = [];
  for (const line of list.toString().split('\n')) {
    const name = line.trim();
    if (name !== '' && name[0] !== '#') names.push(name);
  }
  return names;
}

/** DEX files that define every class of the list, some of them with natives. */
export function generateBootClassPath(list: Buffer): Buffer[] {
  const names = splitAndTrim(list).filter((name) => name[0] !== '[');
  const gap = Math.ceil(names.length / CLASSES_WITH_NATIVES);
  const methods = Array.from({ length: NATIVES_PER_CLASS }, (_, index) => ({
    name: `nativeMethod${index}`,
    types: TYPES[index % TYPES.length],
    flags: NATIVE_FLAGS,
  }));
  const classes = names
    .map(
      (name, index): ClassSpec => ({
        descriptor: `L${name.replaceAll('.', '/')};`,
        methods: index % gap ? [] : methods,
      }),
    )
    .filter(({ descriptor }) => descriptor !== OBJECT);
  const files = [writeDex([{ descriptor: OBJECT, superclass: null }])];
  while (classes.length > 0) files.push(writeDex(classes.splice(0, CLASSES_PER_FILE)));
  return files;
}

function indexInCore(files: readonly Buffer[]): ClassTable {
  const table = new ClassTable();
  for (const [index, file] of files.entries()) table.addDex(file, index);
  return table;
}

/** Each side's first function indexes anew and is not timed, since a preload meets every name for the first time. */
async function compareSteps(measure: string, core: () => () => number, js: () => () => number): Promise<string[]> {
  const counts = new Set<number>();
  const ways = [core, js].flatMap((prepare) => {
    let step: () => number;
    return [() => (step = prepare()), () => counts.add(step())];
  });
  const [, coreTimes = [], , jsTimes = []] = await takeTurns(ROUNDS, ways);
  if (counts.size !== 1) throw new Error(`${measure}: the two sides disagree, with ${[...counts]}`);
  return compareTimes(measure.replace('#', String([...counts])), coreTimes, jsTimes, TARGET);
}

export function compareNatives(label: string, files: readonly Buffer[]): Promise<string[]> {
  const inCore = () => {
    const [table, jni] = [indexInCore(files), new JniTable()];
    return (): number => {
      jni.declare(table.takeNatives());
      return jni.size;
    };
  };
  const inJs = () => {
    const owners = [...indexAndLink(files).values()].filter(({ natives }) => natives.length > 0);
    return (): number => {
      const jni = new Map<string, Map<string, undefined>>();
      let size = 0;
      for (const { name, natives } of owners) {
        const methods = new Map<string, undefined>();
        for (const method of natives) methods.set(method, undefined);
        jni.set(name, methods);
        size += methods.size;
      }
      return size;
    };
  };
  return compareSteps(`${label}: register its # natives`, inCore, inJs);
}

export function compareResolution(label: string, files: readonly Buffer[], list: Buffer): Promise<string[]> {
  const inCore = () => {
    const table = indexInCore(files);
    return (): number => resolveList('list', list, table).reduce((sum, { id }) => sum + Number(id !== undefined), 0);
  };
  const inJs = () => {
    const table = new Map<string, BaselineClass>();
    for (const [descriptor, found] of indexAndLink(files))
      table.set(descriptor.slice(1, -1).replaceAll('/', '.'), found);
    return (): number => {
      const entries: { name: string; line: number; found: BaselineClass | undefined }[] = [];
      let line = 0;
      for (const text of list.toString().split('\n')) {
        const name = text.trim();
        line++;
        if (name !== '' && name[0] !== '#') entries.push({ name, line, found: table.get(name) });
      }
      return entries.reduce((sum, { found }) => sum + Number(found !== undefined), 0);
    };
  };
  return compareSteps(`${label}: resolve the list to # classes`, inCore, inJs);
}
