// Tells a DEX file from what is often taken for one.
import { DexError } from './dex-faults';

const VERSIONS = [35, 37, 38, 39, 40, 41];
const TO_JAR = 'and put the result on the class path';

const LOOKALIKES: [magic: string, advice: string][] = [
  ['cdex', `it is compact dex, a format inside ART. Convert it with compact_dex_converter, ${TO_JAR}`],
  ['vdex', `it is a vdex file, ART's verification data. Extract its DEX files with vdexExtractor, ${TO_JAR}`],
  ['wdex', 'it is a vdex file that ART has invalidated. Use the jar or APK that it was made from'],
  ['dey\n', `it is a Dalvik odex file. Deodex it with baksmali and smali, ${TO_JAR}`],
  [
    '\x7fELF',
    'it is an ELF file, as .oat and .odex files are: compiled code. Its DEX is in the jar, APK or vdex file of the same name',
  ],
  ['art\n', "it is one of ART's boot images. Use the jars that it was made from"],
  ['\xca\xfe\xba\xbe', `it is a Java class file. Convert it with d8, ${TO_JAR}`],
  ['version ', 'it looks like a Git LFS pointer. Fetch the file itself with "git lfs pull"'],
];

const AS_TEXT = 'Its text form, such as baseline-prof.txt, is a list';
const ON_CLASS_PATH = 'It may belong on the class path';
const KINDS: [magic: string, kind: string][] = [
  [
    'pro\0',
    `an ART profile in its binary form. ${AS_TEXT}: "profgen dumpProfile" or "profman --dump-classes-and-methods" makes it`,
  ],
  ['prm\0', `the metadata of a binary ART profile. ${AS_TEXT}`],
  ['PK\x03\x04', `a zip archive, such as a JAR, an APK or an APEX. ${ON_CLASS_PATH}`],
  ['dex\n0', `a DEX file. ${ON_CLASS_PATH}`],
  ['vdex0', 'a vdex file'],
  ['\x7fELF', 'an ELF file: a program, a library or compiled code'],
  ['\xca\xfe\xba\xbe', 'a Java class file'],
  ['\x1f\x8b', 'compressed with gzip. Unpack it first'],
  ['\x89PNG', 'a PNG image'],
  ['version https://git-lfs', 'a Git LFS pointer. Fetch the file itself with "git lfs pull"'],
];

/** What the file is, unless that is text. A zero is no sign of anything, since UTF-16 has many. */
export function describeBinary(bytes: Uint8Array): string | undefined {
  const head = bytes.subarray(0, 4096);
  const start = String.fromCharCode(...head.subarray(0, 32));
  const known = KINDS.find(([magic]) => start.startsWith(magic));
  if (known || /^(?:\xff\xfe|\xfe\xff)/.test(start)) return known?.[1];
  const controls = head.filter((byte) => byte > 0 && byte < 32 && (byte < 9 || byte > 13)).length;
  const isBlank = head.length > 8 && head.subarray(0, 64).every((byte) => byte === 0);
  return isBlank || controls > Math.max(3, head.length / 25) ? 'binary data of an unknown kind' : undefined;
}

const startOf = (bytes: Uint8Array): string => String.fromCharCode(...bytes.subarray(0, 8));

export function isArchive(bytes: Uint8Array): boolean {
  return startOf(bytes).startsWith('PK');
}

/** Throws if the bytes do not start a DEX file that can be read. */
export function dexVersionOf(bytes: Uint8Array): number {
  const start = startOf(bytes);
  const version = /^dex\n\d{3}\0/.test(start) ? Number(start.slice(4, 7)) : undefined;
  if (version !== undefined && VERSIONS.includes(version)) return version;
  if (version !== undefined)
    throw new DexError(`Unrecognized version number ${start.slice(4, 7)}: 035 and 037 to 041 are read`);
  if (bytes.length === 0) throw new DexError('the file has zero length');
  const [, advice] = LOOKALIKES.find(([magic]) => start.startsWith(magic)) ?? [];
  if (advice) throw new DexError(advice);
  if (bytes.length < 8) throw new DexError('Invalid or truncated dex file');
  throw new DexError(`Expected valid zip or dex file, but it starts with ${JSON.stringify(start)}`);
}
