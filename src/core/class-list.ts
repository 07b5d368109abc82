import type { ClassTable } from './class-table';
import { describeValue, expectString } from './expect';
import { sharedCore, trimSharedCore } from './instance';

interface Classification {
  kind: 'name' | 'array' | 'specifier' | 'invalid';
  /** Why the entry is invalid, worded to follow its name and a colon. */
  problem?: string;
}

export interface ClassListEntry extends Classification {
  name: string;
  /** Counted from 1. */
  line: number;
}

export const MAX_CLASS_LIST_BYTES = 64 * 1024 * 1024;
// 64 MiB of one-letter lines would be more objects than the JS heap holds.
const MAX_ENTRIES = 4 * 1024 * 1024;
const FIELDS = 4;

// KINDS and then PROBLEMS follow the order of Verdict in assembly/class-name.ts.
const KINDS = ['name', 'array', 'specifier'] as const;
const PROBLEMS = [
  'the name is empty',
  'it holds a NUL character; save the list as UTF-8 text',
  'it holds the control character {code}',
  'it is not valid UTF-8 or UTF-16; save the list as UTF-8',
  'it starts or ends with a space',
  'it holds a space; give one entry a line, and start a path with "./"',
  'a comment must be on a line of its own',
  'a dot must have a name on both sides; start a path with "./"',
  'a class or package name cannot hold {character}; start a path with "./"',
  'a scoped package is written "@scope/name"',
  'malformed array descriptor: an array has at most 255 dimensions',
  'malformed array descriptor: "[" must be followed by just one of Z B C S I J F D, or by "Lsome.Class;"',
  'malformed array descriptor: the class must be written with dots and end in ";", as in "[Ljava.lang.String;"',
];

function wordProblem(verdict: number): string {
  const unit = verdict >>> 8;
  return (PROBLEMS[(verdict & 0xff) - KINDS.length] as string)
    .replace('{code}', () => `U+${unit.toString(16).toUpperCase().padStart(4, '0')}`)
    .replace('{character}', () => JSON.stringify(String.fromCharCode(unit)));
}

/** Judges one entry as it stands: nothing is trimmed, and `#x` is Node's subpath import, not a comment. */
export function classifyName(name: string): Classification {
  expectString('an entry', name);
  const core = sharedCore();
  const verdict = core.exports.classifyName(core.writeText(name), name.length);
  const kind = KINDS[verdict];
  return kind ? { kind } : { kind: 'invalid', problem: wordProblem(verdict) };
}

/** A parsed list. The core has found and judged every entry, and each becomes a string when it is asked for. */
export class ClassList implements Iterable<ClassListEntry> {
  readonly length: number;
  readonly #fields: Int32Array;
  readonly #ids: Int32Array | undefined;
  #text: string | Uint8Array;
  // A wrong file has the same few problems on every line.
  readonly #problems: Record<number, string> = {};

  /** `text` is the file itself if that is ASCII. */
  constructor(text: string | Uint8Array, fields: Int32Array, ids?: Int32Array) {
    this.length = fields.length / FIELDS;
    this.#text = text;
    this.#fields = fields;
    this.#ids = ids;
  }

  nameAt(index: number): string {
    if (typeof this.#text !== 'string') this.#text = new TextDecoder().decode(this.#text);
    return this.#text.slice(this.#fields[index * FIELDS], this.#fields[index * FIELDS + 1]);
  }

  /** For an entry of kind `name`: the id that it had in the table that the list was parsed with, or -1. */
  idAt(index: number): number {
    return this.#ids?.[index] ?? -1;
  }

  entryAt(index: number): ClassListEntry {
    const name = this.nameAt(index);
    const line = this.#fields[index * FIELDS + 2] as number;
    const verdict = this.#fields[index * FIELDS + 3] as number;
    const kind = KINDS[verdict];
    if (kind) return { name, line, kind };
    this.#problems[verdict] ??= wordProblem(verdict);
    return { name, line, kind: 'invalid', problem: this.#problems[verdict] };
  }

  *[Symbol.iterator](): Iterator<ClassListEntry> {
    for (let index = 0; index < this.length; index++) yield this.entryAt(index);
  }
}

/** Reads a preloaded-classes file. A bad line becomes an 'invalid' entry; only an oversized list throws. */
export function parseClassList(bytes: Uint8Array, table?: ClassTable): ClassList {
  if (!ArrayBuffer.isView(bytes)) throw new TypeError(`a class list must be a Uint8Array, got ${describeValue(bytes)}`);
  if (bytes.length > MAX_CLASS_LIST_BYTES) {
    throw new RangeError(`the class list has ${bytes.length} bytes, and the limit is 64 MiB. Is it the right file?`);
  }
  const core = table?.core ?? sharedCore();
  const { exports } = core;
  const input = core.writeBytes(bytes);
  const length = exports.listDecode(input, bytes.length);
  const count = exports.listParse(input, length, MAX_ENTRIES);
  trimSharedCore();
  if (count < 0) throw new RangeError(`the class list has more than ${MAX_ENTRIES} entries. Is it the right file?`);
  const units =
    exports.listText() === 0 ? undefined : new Uint16Array(exports.memory.buffer, exports.listText(), length);
  const text = units ? new TextDecoder('utf-16le', { ignoreBOM: true }).decode(units) : bytes;
  const fields = core.readOutput(count * FIELDS);
  if (table) exports.listResolve(input, count);
  return new ClassList(text, fields, table && core.readOutput(count));
}
