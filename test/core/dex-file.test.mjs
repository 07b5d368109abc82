import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { indexAndLink } from '../../bench/dex-baseline';
import { sealDex, writeDex } from '../../bench/dex-writer';
import { ClassTable } from '../../src/core/class-table';
import { DexError } from '../../src/core/dex-faults';
import { readDexFiles } from '../../src/core/dex-path';
import { inflate } from '../../src/runtime/dex-files';
import { APKS, needsProgram } from '../helpers/android-tools.mjs';
import { CLINIT, INTERFACE, NATIVE, open, ROOT_CLASS } from '../helpers/dex.mjs';
import { pick, randomBelow, seededRandom } from '../helpers/random.mjs';
import { zip } from '../helpers/zip.mjs';

const one = (name, version, start) => writeDex([{ descriptor: `L${name};` }], version, start);
const allIds = (table) => Array.from({ length: table.size }, (_, id) => id);
const dotted = (descriptor) => descriptor.slice(1, -1).replaceAll('/', '.');

/** What dexdump says of each class. It does not give the size of a method's handlers. */
function dump(path) {
  const text = execFileSync('dexdump', [path], { encoding: 'latin1', maxBuffer: 2 ** 30 });
  return text
    .split(/^Class #\d+ +-\n/m)
    .slice(1)
    .map((block) => {
      const [, fields, methods] = /Static fields +-([\s\S]*)Direct methods +-([\s\S]*)/.exec(block);
      const count = (part, pattern) => part.match(pattern)?.length ?? 0;
      const natives = [...methods.matchAll(/name +: '(.*)'\n +type +: '(.*)'\n +access +: .*NATIVE/g)];
      const units = [...methods.matchAll(/insns size +: (\d+)/g)].map(([, size]) => 16 + 2 * Number(size));
      return {
        name: dotted(/Class descriptor +: '(.*)'/.exec(block)[1]),
        fields: count(fields, /^ {6}name +:/gm),
        methods: count(methods, /^ {6}name +:/gm),
        staticInitializers: count(methods, /name +: '<clinit>'/g),
        natives: natives.map(([, name, signature]) => ({ name, signature })),
        ...(!/catches +: \d/.test(methods) && { codeBytes: units.reduce((sum, size) => sum + size, 0) }),
      };
    });
}

test.for([
  ['apiDemos', 5068],
  ['settings', 5846],
])('the APK %s has %i classes, each as dexdump sees it', async ([apk, count], context) => {
  const { table } = await open({ apk: readFileSync(APKS[apk]) });
  expect(table.size).toBe(count);
  needsProgram(context, 'dexdump');
  const expected = dump(APKS[apk]);
  expect(expected).toHaveLength(count);
  for (const [id, wanted] of expected.entries()) {
    const dex = table.dexClass(id);
    expect({ ...dex.sizes, name: table.nameOf(id), natives: dex.natives }).toMatchObject(wanted);
  }
});

test("code sizes with handlers agree with the benchmark's JS version", async () => {
  const files = [];
  for await (const [, dex] of readDexFiles('', readFileSync(APKS.settings), inflate)) files.push(dex);
  const { table } = await open(files);
  expect(files).toHaveLength(9);
  expect(allIds(table).map((id) => table.dexClass(id).sizes.codeBytes)).toEqual(
    [...indexAndLink(files).values()].map(({ codeBytes }) => codeBytes),
  );
});

test.each([35, 37, 38, 39, 40, 41])('version %i is read, with names in MUTF-8', async (version) => {
  const names = ['a/Plain$1', 'é/日本', 'a/😀', `long/${'x'.repeat(15)}/${'y'.repeat(300)}`];
  const { table, namesOf } = await open({
    file: writeDex(
      names.map((name) => ({ descriptor: `L${name};` })),
      version,
    ),
  });
  expect(namesOf(allIds(table))).toEqual(names.map((name) => name.replaceAll('/', '.')));
});

test('a name may hold a space from version 040', async () => {
  expect((await open({ file: one('a/b c', 40) })).table.find('a.b c')).toBe(0);
  await expect(open({ file: one('a/b c', 39) })).rejects.toThrow("file: Invalid class descriptor: 'La/b c;'");
});

test('of all ASCII characters, a name takes letters, digits, $, - and _', () => {
  const accepted = Array.from({ length: 127 }, (_, code) => String.fromCharCode(code + 1)).filter((character) => {
    try {
      return !new ClassTable().addDex(one(`a${character}`), 0);
    } catch {
      return false;
    }
  });
  expect(accepted.join('')).toBe('$-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz');
});

test('each member of a 041 container is read', async () => {
  const first = one('First', 41);
  const container = Buffer.concat([first, one('Second', 41, first.length)]);
  container.writeUInt32LE(container.length, 0x70);
  const { table, namesOf } = await open({ file: sealDex(container) });
  expect(namesOf(allIds(table))).toEqual(['First', 'Second']);
});

test('multidex goes in numeric order up to the first gap, stored or deflated', async () => {
  const entries = {
    'classes3.dex': one('C'),
    'classes.dex': { content: one('A'), stored: true },
    'classes2.dex': one('B'),
  };
  const { table, namesOf, path } = await open({
    'a.jar': zip({ ...entries, 'classes5.dex': one('E'), 'classes1.dex': one('X') }),
  });
  expect(namesOf(allIds(table))).toEqual(['A', 'B', 'C']);
  expect(path.files.map(({ location }) => location)).toEqual(['a.jar', 'a.jar!classes2.dex', 'a.jar!classes3.dex']);
});

test('natives are declared in the JNI table, and bound once there is a function', async () => {
  const methods = [
    { name: 'read', types: ['I', '[B', 'Ljava/lang/String;'], flags: NATIVE },
    { name: '<clinit>', flags: CLINIT },
  ];
  const { jni, table } = await open({ file: writeDex([{ descriptor: 'La/B;', methods }]) });
  expect(table.dexClass(0).sizes).toEqual({ codeBytes: 18, fields: 0, methods: 2, staticInitializers: 1, natives: 1 });
  const bind = () => jni.bind('a.B', 'read', '([BLjava/lang/String;)I');
  expect(jni.size).toBe(1);
  expect(bind).toThrow('tried Java_a_B_read and Java_a_B_read___3BLjava_lang_String_2');
  jni.addLibrary({ Java_a_B_read: () => 7 });
  expect(bind()()).toBe(7);
});

test('a declared native is the one that its strings name, whichever comes first', async () => {
  const names = [
    'f',
    'é',
    'é\u0101',
    '\u01e9',
    'x'.repeat(15),
    `${'x'.repeat(15)}中`,
    `${'x'.repeat(16)}中${'y'.repeat(40)}`,
  ];
  const methods = names.map((name) => ({ name, types: ['V', 'Lp/É;'], flags: NATIVE }));
  const fileOf = (...classes) => writeDex(classes.map((name) => ({ descriptor: `L${name};`, methods })));
  const register = (className) =>
    jni.registerNatives(
      className,
      names.map((name) => ({ name, signature: '(Lp/É;)V', fn: () => className + name })),
    );
  const { jni, path } = await open({ first: fileOf('a/B', 'a/Ü') });
  register('a/Early');
  await path.add('second', fileOf('a/B', 'a/Early', 'a/Late'));
  expect(jni.size).toBe(4 * names.length);
  expect(jni.find('a.B', 'f', '(Lp/É;)V')).toBeUndefined();
  for (const className of ['a/B', 'a/Ü', 'a/Late']) register(className);
  expect(jni.size).toBe(4 * names.length);
  for (const className of ['a/B', 'a/Ü', 'a/Early', 'a/Late'])
    for (const name of names) expect(jni.bind(className.replace('/', '.'), name, '(Lp/É;)V')()).toBe(className + name);
});

test('natives may take more room than their file, and a hidden or refused class declares none', async () => {
  const types = ['V', ...Array(50).fill(`L${'p/'.repeat(50)}Q;`)];
  const methods = Array.from({ length: 8 }, (_, index) => ({ name: `m${index}`, types, flags: NATIVE }));
  const padding = Array.from({ length: 200 }, (_, index) => ({ descriptor: `Lpad/C${index};` }));
  const { jni, path } = await open({ file: writeDex([{ descriptor: 'La/B;', methods }, ...padding]) });
  const other = [{ name: 'other', flags: NATIVE }];
  const twice = { descriptor: 'La/C;', methods: other };
  await expect(path.add('refused', writeDex([twice, twice]))).rejects.toThrow('Redefinition');
  await path.add('hidden', writeDex([{ descriptor: 'La/B;', methods: other }]));
  jni.registerNatives('a.B', [{ name: 'm7', signature: `(${types.slice(1).join('')})V`, fn() {} }]);
  expect(jni.size).toBe(8);
});

function patched(change, file = one('a/Name')) {
  change(file);
  return sealDex(file);
}
const withNameBytes = (...bytes) => patched((file) => file.set(bytes, file.indexOf('Name')));
const withInterfaces = (...interfaces) => writeDex([{ descriptor: 'LA;', interfaces }]);

function overlapping() {
  const methods = Array.from({ length: 3000 }, (_, index) => ({ name: `m${index}` }));
  const classes = Array.from({ length: 3000 }, (_, index) => ({
    descriptor: `LC${index};`,
    methods: index === 0 ? methods : [],
  }));
  return patched((file) => {
    const first = file.readUInt32LE(0x64) + 24;
    for (let index = 1; index < classes.length; index++) file.copy(file, first + 32 * index, first, first + 4);
  }, writeDex(classes));
}

const BROKEN = {
  'the file has zero length': Buffer.alloc(0),
  'Invalid or truncated dex file': one('A').subarray(0, 100),
  'Bad file size (150, expected': one('A').subarray(0, 150),
  'Bad checksum (': one('A').fill(1, 12, 13),
  'Unrecognized version number 036': one('A', 36),
  'Bad header size: 112 expected 120': patched((file) => file.write('041', 4)),
  'Unexpected endian_tag: 78563412': patched((file) => file.writeUInt32BE(0x12345678, 0x28)),
  'class_defs do not fit in the file': patched((file) => file.writeUInt32LE(0x08000001, 0x60)),
  'Bad index 9 into type_ids': patched((file) => file.writeUInt32LE(9, file.readUInt32LE(0x64))),
  'reaches past the end of the file': patched((file) => file.writeUInt32LE(0xfffffffe, file.readUInt32LE(0x64) + 12)),
  'Illegal start byte f0': withNameBytes(0xf0, 0x9f, 0x98, 0x80),
  'Illegal continuation byte 61': withNameBytes(0xc3),
  'Illegal representation for value 41': withNameBytes(0xc1, 0x81),
  'String data shorter than indicated': withNameBytes(0xc3, 0xa9),
  "Invalid class descriptor: 'La//B;'": one('a//B'),
  "Invalid superclass: '[I'": writeDex([{ descriptor: 'LA;', superclass: '[I' }]),
  "Invalid interface: 'I'": withInterfaces('I'),
  "Duplicate interface: 'LI;'": withInterfaces('LI;', 'LI;'),
  'Redefinition of class': writeDex([{ descriptor: 'LA;' }, { descriptor: 'LA;' }]),
  'Class with same type idx as its superclass': writeDex([{ descriptor: 'LA;', superclass: 'LA;' }], 37),
  'Invalid class definition ordering': writeDex([{ descriptor: 'LA;' }, ROOT_CLASS], 37),
  'its items overlap': overlapping(),
  'it is compact dex': Buffer.from('cdex001\0'),
  'it is a vdex file': Buffer.from('vdex027\0'),
  'it is a Dalvik odex file': Buffer.from('dey\n036\0'),
  'as .oat and .odex files are': Buffer.from('\x7fELF\x02\x01\x01\0'),
  'Expected valid zip or dex file': Buffer.from('plain text'),
  'it is stripped': zip({ 'META-INF/MANIFEST.MF': 'x' }),
  'it holds Java class files': zip({ 'a/B.class': 'x' }),
  'has no end record': zip({ 'classes.dex': one('A') }).subarray(0, -30),
  '!classes2.dex: the file has zero length': zip({ 'classes.dex': one('A'), 'classes2.dex': '' }),
  'as a zip bomb does': zip({ 'classes.dex': Buffer.alloc(50 << 20) }),
  'does not inflate to the 1000 bytes that it declares': zip({
    'classes.dex': { content: Buffer.alloc(50 << 20), size: 1000 },
  }),
  'would inflate to 4000000000 bytes': zip({ 'classes.dex': { content: 'x', size: 4e9 } }),
};

test.each(Object.keys(BROKEN))('a file is refused by name with "%s"', async (cause) => {
  const error = await open({ 'bad.jar': BROKEN[cause] }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(DexError);
  expect(error.message).toMatch(/^bad\.jar[:!]/);
  expect(error.message).toContain(cause);
});

test('a file that is refused adds none of its classes', () => {
  const table = new ClassTable();
  expect(() => table.addDex(BROKEN['Redefinition of class'], 0)).toThrow();
  expect(table.size).toBe(0);
});

test('a damaged file is read or refused, and never traps', async () => {
  const methods = [
    { name: 'f', types: ['V', 'I'], flags: 0x11 },
    { name: 'n', flags: NATIVE },
  ];
  const dex = writeDex([
    ROOT_CLASS,
    { descriptor: 'La/I;', flags: INTERFACE, methods: [{ name: 'd' }] },
    { descriptor: 'La/é;', interfaces: ['La/I;'], methods },
    { descriptor: 'La/C;', superclass: 'La/é;', methods },
  ]);
  const random = seededRandom(4);
  const damage = (bytes, from) => {
    for (let count = 1 + randomBelow(random, 3); count > 0; count--) {
      bytes[from + randomBelow(random, bytes.length - from)] = pick(random, [
        0,
        1,
        0x7f,
        0x80,
        0xff,
        randomBelow(random, 256),
      ]);
    }
    return bytes;
  };
  let refused = 0;
  for (let round = 0; round < 2000; round++) {
    try {
      const file = round % 4 === 0 ? damage(zip({ 'classes.dex': dex }), 2) : sealDex(damage(Buffer.from(dex), 0x38));
      const { table } = await open({ file });
      if (table.size > 0) for (const id of table.load(0, table.size)) table.initialize(id);
    } catch (error) {
      if (!(error instanceof DexError)) throw error;
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(500);
  expect(refused).toBeLessThan(1900);
});
