// The JNI table and the poll set against plain JS, the crossing into WASM included. bench/dex.ts has the other two.
import { JniTable } from '../src/core/jni-table';
import { POLLIN, PollSet } from '../src/core/poll-set';
import { allowOptimizing } from '../src/node/v8-flags';
import { compareTimes, formatRows, takeTurns } from './harness';

const [ROUNDS, NATIVES, POLL_ROUNDS] = [41, 4000, 10_000];
const SIGNATURE =
  /^\((?:\[*(?:[ZBCSIJFD]|L[^;.[/]+(?:\/[^;.[/]+)*;))*\)(?:V|\[*(?:[ZBCSIJFD]|L[^;.[/]+(?:\/[^;.[/]+)*;))$/;

type Table = Pick<JniTable, 'registerNatives' | 'find'>;

function makeJsTable(): Table {
  const classes = new Map<string, Map<string, Map<string, ReturnType<Table['find']>>>>();
  const slashed = (className: string): string => (className.includes('.') ? className.replaceAll('.', '/') : className);
  return {
    registerNatives(className, methods) {
      const names = classes.get(slashed(className)) ?? new Map();
      classes.set(slashed(className), names);
      for (const { name, signature, fn } of methods) {
        if (!SIGNATURE.test(signature)) throw new TypeError(`malformed: ${signature}`);
        names.set(name, (names.get(name) ?? new Map()).set(signature, fn));
      }
    },
    find: (className, name, signature) => classes.get(slashed(className))?.get(name)?.get(signature),
  };
}

async function compareJni(): Promise<string[][]> {
  const signatures = ['(J)V', '(JLjava/lang/String;[BII)I', '(Landroid/os/Parcel;Ljava/io/FileDescriptor;Z)[J'];
  const methods = Array.from({ length: 20 }, (_, index) => ({
    name: `nativeMethod${index}`,
    signature: signatures[index % 3] as string,
    fn() {},
  }));
  const classes = Array.from({ length: NATIVES / methods.length }, (_, index) => `android/sample/SomeClass${index}`);
  const fill = (table: Table): Table => {
    for (const className of classes) table.registerNatives(className, methods);
    return table;
  };
  const findAll = (table: Table) => (): void => {
    for (const className of classes)
      for (const { name, signature, fn } of methods)
        if (table.find(className, name, signature) !== fn) throw new Error(`${className}.${name} is lost`);
  };
  const fills = [() => fill(new JniTable()), () => fill(makeJsTable())];
  const [core = [], js = [], coreFinds = [], jsFinds = []] = await takeTurns(ROUNDS, [
    ...fills,
    ...fills.map((make) => findAll(make())),
  ]);
  return [
    compareTimes(`JNI table: check and register ${NATIVES} natives by strings`, core, js, 1),
    compareTimes('JNI table: look each up by strings', coreFinds, jsFinds, 1),
  ];
}

/** Both keep the array between rounds. The system call is left out, since it is the same for both. */
async function comparePoll(size: number, target: number, note = ''): Promise<string[]> {
  const set = new PollSet();
  for (let fd = 0; fd < size; fd++) set.add(fd, POLLIN);
  const ready = size >> 1;
  set.pollfds()[8 * ready + 6] = POLLIN;
  const words = new Int32Array(set.pollfds().slice().buffer);
  const inCore = (): number => {
    let served = 0;
    set.pollfds();
    set.beginRound();
    for (let fd = set.next(); fd >= 0; fd = set.next()) served += fd * set.revents;
    return served;
  };
  const inJs = (): number => {
    let served = 0;
    for (let at = words.length - 1; at > 0; at -= 2) {
      const revents = (words[at] as number) >>> 16;
      if (revents !== 0) served += (words[at - 1] as number) * revents;
    }
    return served;
  };
  const repeat = (round: () => number) => (): void => {
    for (let count = 0; count < POLL_ROUNDS; count++) if (round() !== ready) throw new Error('the wrong one is served');
  };
  const [core = [], js = []] = await takeTurns(ROUNDS, [repeat(inCore), repeat(inJs)]);
  return compareTimes(`Poll set: ${POLL_ROUNDS} rounds, one of ${size} descriptors ready${note}`, core, js, target);
}

export async function* compareCoreWithJs(): AsyncGenerator<string> {
  // First, while no code of a round is optimized yet.
  allowOptimizing(false);
  const serving = await comparePoll(10, 0.9, ", with V8's optimizers off as in a zygote");
  allowOptimizing(true);
  const rows = [...(await compareJni()), await comparePoll(10, 0.9), serving, await comparePoll(1000, 1)];
  yield formatRows(['Measure', 'WASM core', 'JS', 'Ratio', 'Target'], rows);
}
