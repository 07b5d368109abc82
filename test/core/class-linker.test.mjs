import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeDex } from '../../bench/dex-writer';
import { ClassState } from '../../src/core/class-table';
import { linkErrorOf } from '../../src/core/link-errors';
import { assemble, needsProgram } from '../helpers/android-tools.mjs';
import { INTERFACE, open, ROOT_CLASS } from '../helpers/dex.mjs';

const smali = (head, superclass = 'java/lang/Object', ...rest) =>
  [`.class ${head};`, `.super L${superclass};`, ...rest].join('\n');
const method = (flags, signature = 'run(I)V') =>
  `.method ${flags} ${signature}\n.registers 3\nreturn-void\n.end method`;
const implementing = (...names) => names.map((name) => `.implements L${name};`).join('\n');
const anInterface = (name, ...rest) => smali(`public interface abstract L${name}`, undefined, ...rest);

/** Each class with the error that loading it gives, or null. */
const HIERARCHY = [
  ['.class public Ljava/lang/Object;', null],
  [smali('public final La/Final'), null],
  [smali('La/Hidden'), null],
  [smali('interface abstract La/HiddenFace'), null],
  [anInterface('a/Face'), null],
  [smali('public La/Base', undefined, method('public final'), method('final', 'local()V')), null],
  [smali('public La/Middle', 'a/Base'), null],
  [smali('public La/Neighbour', 'a/Hidden', implementing('a/HiddenFace')), null],
  [smali('public Lb/Overloads', 'a/Middle', method('public', 'run(J)V'), method('public', 'local()V')), null],
  [smali('public Lb/Orphan', 'b/Absent'), 'NoClassDefFoundError: Failed resolution of: Lb/Absent;'],
  [
    smali('public Lb/Heir', 'b/Orphan'),
    'NoClassDefFoundError: Failed resolution of: Lb/Absent; (while loading its supertype b.Orphan)',
  ],
  [smali('public Lb/Far', 'a/Hidden'), 'IllegalAccessError: Class a.Hidden extended by class b.Far is inaccessible'],
  [
    smali('public Lb/FarFace', undefined, implementing('a/HiddenFace')),
    'IllegalAccessError: Interface a.HiddenFace implemented by class b.FarFace is inaccessible',
  ],
  [smali('public Lb/Sub', 'a/Final'), 'VerifyError: Superclass a.Final of b.Sub is declared final'],
  [smali('public Lb/OfFace', 'a/Face'), 'IncompatibleClassChangeError: Superclass a.Face of b.OfFace is an interface'],
  [
    smali('public Lb/Wrong', undefined, implementing('a/Base')),
    'IncompatibleClassChangeError: Class b.Wrong implements non-interface class a.Base',
  ],
  [
    smali('public interface abstract Lb/Odd', 'a/Base'),
    'ClassFormatError: Interfaces must have java.lang.Object as superclass',
  ],
  [
    smali('public Lb/Again', 'a/Middle', method('public')),
    'LinkageError: Method void b.Again.run(int) overrides final method in class La/Base;',
  ],
  [
    smali('public La/Local', 'a/Base', method('', 'local()V')),
    'LinkageError: Method void a.Local.local() overrides final method in class La/Base;',
  ],
  [smali('public Lb/Self', 'b/Self'), 'ClassCircularityError: Class b.Self extends itself'],
  [smali('public Lb/Ping', 'b/Pong'), 'ClassCircularityError: b.Ping (while loading its supertype b.Pong)'],
  [smali('public Lb/Pong', 'b/Ping'), 'ClassCircularityError: b.Ping'],
];

function errorOf(table, name) {
  table.load(table.find(name));
  const error = linkErrorOf(table, table.find(name));
  return error ? `${error.name}: ${error.message}` : null;
}

test("hierarchies that smali has built link, or fail with ART's errors", async (context) => {
  needsProgram(context, 'smali');
  const [, ...sources] = HIERARCHY.map(([source]) => source);
  // smali cannot write a class without a superclass.
  const { table } = await open({ boot: writeDex([ROOT_CLASS]), file: readFileSync(assemble(sources, 21)) });
  for (const [source, expected] of HIERARCHY) {
    const name = / L(.*);/.exec(source)[1].replaceAll('/', '.');
    expect(errorOf(table, name), name).toBe(expected);
    expect(table.stateOf(table.find(name))).toBe(expected ? ClassState.Error : ClassState.Resolved);
  }
});

test('only Object has no superclass', async () => {
  const { table } = await open({ file: writeDex([{ descriptor: 'LA;', superclass: null }]) });
  expect(errorOf(table, 'A')).toBe('LinkageError: No superclass defined for class A');
});

test('a class initializes its superclass, then the interfaces that have default methods', async (context) => {
  needsProgram(context, 'smali');
  const abstract = '.method public abstract bare()V\n.end method';
  const sources = [
    anInterface('Top', method('public')),
    anInterface('Bare', implementing('Top'), abstract, method('public static', 'helper()V')),
    anInterface('Side', implementing('Top'), method('public', 'side()V')),
    anInterface('Alone', implementing('Side')),
    smali('public LBase'),
    smali('public LLeaf', 'Base', implementing('Bare', 'Side')),
  ];
  const { table, namesOf, load } = await open({
    boot: writeDex([ROOT_CLASS]),
    file: readFileSync(assemble(sources, 26)),
  });
  const initialize = (name) => namesOf(table.initialize(table.find(name)));
  expect(load('Alone')).toEqual(['java.lang.Object', 'Top', 'Side', 'Alone']);
  expect(initialize('Alone')).toEqual(['Alone']);
  expect(load('Leaf')).toEqual(['Base', 'Bare', 'Leaf']);
  expect(initialize('Leaf')).toEqual(['java.lang.Object', 'Base', 'Top', 'Side', 'Leaf']);
  expect([load('Leaf'), initialize('Leaf')]).toEqual([[], []]);
});

test('the first definition wins, even if it cannot be linked', async () => {
  const broken = writeDex([ROOT_CLASS, { descriptor: 'LA;', superclass: 'LAbsent;' }]);
  const { table } = await open({
    broken,
    good: writeDex([{ descriptor: 'LA;' }]),
    more: writeDex([{ descriptor: 'LA;' }]),
  });
  expect([table.size, table.dexClass(1).file, table.dexClass(1).hiddenIn]).toEqual([2, 0, [1, 2]]);
  expect(errorOf(table, 'A')).toContain('NoClassDefFoundError');
});

test('a hierarchy 30,000 deep, and one of 2^40 paths, load and initialize', async () => {
  const chain = Array.from({ length: 30_000 }, (_, at) => ({
    descriptor: `LC${at};`,
    superclass: at ? `LC${at - 1};` : undefined,
  }));
  const lattice = Array.from({ length: 80 }, (_, at) => ({
    descriptor: `LI${at};`,
    flags: INTERFACE,
    interfaces: at < 2 ? [] : [`LI${(at & ~1) - 2};`, `LI${(at & ~1) - 1};`],
  }));
  const last = { descriptor: 'LLast;', superclass: 'LC29999;', interfaces: ['LI78;', 'LI79;'] };
  const { table, load } = await open({ file: writeDex([last, ROOT_CLASS, ...chain, ...lattice]) });
  expect(load('Last')).toHaveLength(30_082);
  expect(table.initialize(table.find('Last'))).toHaveLength(30_002);
});

test('classes of a frozen table can still be loaded', async () => {
  const { table, load } = await open({ file: writeDex([ROOT_CLASS, { descriptor: 'LA;' }]) });
  table.freeze();
  table.addDex(writeDex([{ descriptor: 'LB;', superclass: 'LA;' }]), 1);
  expect(load('B')).toEqual(['java.lang.Object', 'A', 'B']);
  expect(table.stateOf(1)).toBe(ClassState.Resolved);
});
