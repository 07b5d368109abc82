import { expect, test } from 'vitest';
import { ClassKind, ClassState, ClassTable } from '../../src/core/class-table.ts';
import { Core } from '../../src/core/instance.ts';
import { pick, randomBelow, randomText, seededRandom } from '../helpers/random.mjs';

test('the first definition wins, across a freeze too', () => {
  const table = new ClassTable();
  expect(table.define('a.B', ClassKind.Module)).toBe(0);
  expect(table.stateOf(0)).toBe(ClassState.Resolved);
  table.setState(0, ClassState.Initialized);
  table.freeze();
  expect([table.define('a.C', ClassKind.Array), table.define('a.B', ClassKind.Builtin)]).toEqual([1, 0]);
  expect([table.kindOf(0), table.stateOf(0)]).toEqual([ClassKind.Module, ClassState.Initialized]);
  expect([table.size, table.frozenSize, table.find('a/B')]).toEqual([2, 1, -1]);
});

test('tables are independent', () => {
  const [first, second] = [new ClassTable(), new ClassTable()];
  first.define('only.First', ClassKind.Module);
  for (let i = 0; i < 20_000; i++) second.define(`p.C${i}`, ClassKind.Module);
  expect([first.size, first.nameOf(0), second.find('only.First')]).toEqual([1, 'only.First', -1]);
  expect(Array.from({ length: 20_000 }, (_, i) => second.find(`p.C${i}`))).toEqual([...Array(20_000).keys()]);
});

test('any string comes back as it went in', () => {
  const names = ['', '\0', 'a\0', '\ud800', '\ud801', '\ufffd', '\ufeffx', '😀', 'é'.repeat(300_000)];
  const table = new ClassTable();
  const ids = names.map((name) => table.define(name, ClassKind.Resource));
  expect(ids.map((id) => table.nameOf(id))).toEqual(names);
});

test('refuses unknown ids, kinds and states', () => {
  const table = new ClassTable();
  table.define('a', ClassKind.Module);
  for (const method of ['nameOf', 'kindOf', 'stateOf', 'setState']) {
    for (const id of [-1, 1, 0.5, undefined]) expect(() => table[method](id, 0)).toThrow(/no class has id/);
  }
  expect(() => table.setState(0, 4)).toThrow(/a class state must be/);
  expect(() => table.define('b')).toThrow(/a class kind must be/);
  expect(() => table.find(7)).toThrow('a class name must be a string, got 7');
});

test.each([1, 2, 3])('agrees with a Map under random defines, changes and freezes (seed %i)', (seed) => {
  const random = seededRandom(seed);
  const table = new ClassTable();
  const model = new Map();
  const records = [];
  for (let step = 0; step < 6000; step++) {
    const name = randomText(random, ['a', 'b', '.', 'android.', '中'], 7);
    expect(table.find(name)).toBe(model.get(name)?.id ?? -1);
    const kind = pick(
      random,
      Object.values(ClassKind).filter((kind) => kind !== ClassKind.Dex),
    );
    if (!model.has(name)) {
      model.set(name, { id: model.size, name, kind, state: ClassState.Resolved });
      records.push(model.get(name));
    }
    expect(table.define(name, kind)).toBe(model.get(name).id);
    const changed = pick(random, records);
    changed.state = pick(
      random,
      Object.values(ClassState).filter((state) => state !== ClassState.Indexed),
    );
    table.setState(changed.id, changed.state);
    if (randomBelow(random, 400) === 0) {
      table.freeze();
      expect(table.frozenSize).toBe(model.size);
    }
  }
  const read = (id) => ({ id, name: table.nameOf(id), kind: table.kindOf(id), state: table.stateOf(id) });
  expect(Array.from({ length: table.size }, (_, id) => read(id))).toEqual(records);
});

test('frozen pages are never written again', () => {
  const core = new Core();
  const { exports } = core;
  const page = 0x10000;
  // The first page holds the core's static data.
  const pagesUpTo = (end) => Buffer.from(exports.memory.buffer.slice(page, end));
  const snapshots = [];
  exports.classOpen();
  for (let generation = 0; generation < 4; generation++) {
    for (let i = 0; i < 3000; i++) {
      const name = `g${generation}.C${i}`;
      exports.classDefine(core.writeText(name), name.length, ClassKind.Module);
    }
    for (let id = 0; id < exports.classCount(); id += 3) exports.classSetState(id, generation);
    exports.classFreeze();
    const end = core.writeText('') & -page;
    expect(exports.className(exports.classCount() - 1)).toBeLessThan(end);
    snapshots.push({ end, bytes: pagesUpTo(end) });
  }
  expect(snapshots.map(({ end, bytes }) => pagesUpTo(end).equals(bytes))).toEqual([true, true, true, true]);
});

test('a freeze with nothing new takes no memory', () => {
  const { exports } = new Core();
  exports.classOpen();
  const before = exports.memory.buffer.byteLength;
  for (let i = 0; i < 1000; i++) exports.classFreeze();
  expect(exports.memory.buffer.byteLength).toBe(before);
});
