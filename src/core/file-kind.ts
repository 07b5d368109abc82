// Says what a file is that was taken for text.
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

/** For a file that a user has named as a list. */
export function checkIsText(bytes: Uint8Array): Uint8Array {
  const kind = describeBinary(bytes);
  if (kind !== undefined) throw new TypeError(`it is no list, but ${kind}`);
  return bytes;
}
