// Writes DEX files of any size and shape, for scaling and for tests. Its tables are not sorted, and it writes no map.
interface MethodSpec {
  name: string;
  /** Descriptors: the result, then the parameters. Default: `['V']`. */
  types?: string[];
  /** Default: public. */
  flags?: number;
}

export interface ClassSpec {
  descriptor: string;
  /** Default: Object. Null for none. */
  superclass?: string | null;
  interfaces?: string[];
  /** Default: public. */
  flags?: number;
  methods?: MethodSpec[];
}

export const OBJECT = 'Ljava/lang/Object;';
const [DIRECT, NO_CODE] = [0x1000a, 0x500];

/** Plain, as the baseline of the benchmark. The sums stay small integers for 3,800 bytes. */
export function adler32(bytes: Uint8Array): number {
  let [a, b] = [1, 0];
  for (let at = 0; at < bytes.length; ) {
    for (const stop = Math.min(at + 3800, bytes.length); at < stop; at++) {
      a = (a + (bytes[at] as number)) | 0;
      b = (b + a) | 0;
    }
    a %= 65521;
    b %= 65521;
  }
  return b * 65536 + a;
}

/** Sets the checksum of a file that has been changed. */
export function sealDex(file: Buffer, start = 0): Buffer {
  file.writeUInt32LE(adler32(file.subarray(start + 12, start + file.readUInt32LE(start + 0x20))), start + 8);
  return file;
}

function uleb(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...uleb(value >>> 7)];
}

function mutf8(unit: number): number[] {
  if (unit > 0 && unit < 0x80) return [unit];
  const last = 0x80 | (unit & 0x3f);
  return unit < 0x800 ? [0xc0 | (unit >> 6), last] : [0xe0 | (unit >> 12), 0x80 | ((unit >> 6) & 0x3f), last];
}

const words = (...values: number[]): number[] => [...new Uint8Array(Uint32Array.from(values).buffer)];

class Table<T> {
  readonly items: T[] = [];
  private readonly indexes = new Map<string, number>();

  indexOf(item: T): number {
    const key = String(item);
    if (!this.indexes.has(key)) this.indexes.set(key, this.items.push(item) - 1);
    return this.indexes.get(key) as number;
  }
}

/** `start` is where it will lie in a container. */
export function writeDex(classes: readonly ClassSpec[], version = 35, start = 0): Buffer {
  const headerSize = version >= 41 ? 0x78 : 0x70;
  const data: number[] = Array(headerSize).fill(0);
  const put = (bytes: readonly number[]): number => {
    while (data.length % 4 !== 0) data.push(0);
    for (const byte of bytes) data.push(byte);
    return start + data.length - bytes.length;
  };
  const [strings, types, protos] = [new Table<string>(), new Table<number>(), new Table<string[]>()];
  const typeOf = (descriptor: string): number => types.indexOf(strings.indexOf(descriptor));
  const typeList = (list: readonly string[]): number =>
    list.length === 0 ? 0 : put([...words(list.length), ...new Uint8Array(Uint16Array.from(list, typeOf).buffer)]);
  const methodIds: number[][] = [];

  const definitions = classes.map(({ descriptor, superclass = OBJECT, interfaces = [], flags = 1, methods = [] }) => {
    const groups = [true, false].map((isDirect) =>
      methods.filter((method) => Boolean((method.flags ?? 1) & DIRECT) === isDirect),
    );
    const members = groups.flatMap((group) =>
      group.flatMap(({ name, types: signature = ['V'], flags: access = 1 }, index) => {
        const id =
          methodIds.push(words(typeOf(descriptor) | (protos.indexOf(signature) << 16), strings.indexOf(name))) - 1;
        const code = access & NO_CODE ? 0 : put([...words(0, 0, 0, 1), 0x0e, 0]);
        return [...uleb(index === 0 ? id : 1), ...uleb(access), ...uleb(code)];
      }),
    );
    const classData =
      methods.length === 0 ? 0 : put([0, 0, ...groups.flatMap((group) => uleb(group.length)), ...members]);
    const superIndex = superclass === null ? -1 : typeOf(superclass);
    return words(typeOf(descriptor), flags, superIndex, typeList(interfaces), -1, 0, classData, 0);
  });
  const protoIds = protos.items.map(([result = '', ...parameters]) => words(0, typeOf(result), typeList(parameters)));
  const stringIds = strings.items.map((text) =>
    words(put([...uleb(text.length), ...text.split('').flatMap((unit) => mutf8(unit.charCodeAt(0))), 0])),
  );
  const tables = [stringIds, types.items.map((index) => words(index)), protoIds, [], methodIds, definitions];
  const places = tables.flatMap((table) => [table.length, table.length === 0 ? 0 : put(table.flat())]);

  const file = Buffer.from(data);
  file.write(`dex\n0${version}`);
  file.set(words(file.length, headerSize, 0x12345678, 0, 0, 0, ...places), 0x20);
  if (version >= 41) file.set(words(start + file.length, start), 0x70);
  return sealDex(file);
}
