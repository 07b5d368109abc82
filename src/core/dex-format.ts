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
