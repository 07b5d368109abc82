// The core's indexing and linking in plain JS: the benchmark's baseline. It does the same work, but words no errors,
// checks no MUTF-8 and makes strings only of class names and natives.
import { adler32 } from './dex-writer';

export interface BaselineClass {
  name: string;
  flags: number;
  superclass: string | undefined;
  interfaces: string[];
  codeBytes: number;
  fields: number;
  methods: number;
  staticInitializers: number;
  natives: string[];
  virtuals: number[];
  /** Its own and, once it is loaded, those that it inherits. */
  finals: Set<number> | undefined;
  state: 'indexed' | 'loading' | 'loaded' | 'failed';
}

const [PUBLIC, FINAL, NATIVE, INTERFACE, CLINIT] = [0x1, 0x10, 0x100, 0x200, 0x10008];

class Reader {
  private readonly view: DataView;
  private readonly names: (string | undefined)[];
  private readonly protoHashes: Int32Array;
  private at = 0;

  constructor(private readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    if (adler32(bytes.subarray(12)) !== this.u32(8)) throw new Error('Bad checksum');
    this.names = Array(this.u32(0x40));
    this.protoHashes = new Int32Array(this.u32(0x48));
  }

  readClasses(table: Map<string, BaselineClass>): void {
    for (let index = 0, at = this.u32(0x64); index < this.u32(0x60); index++, at += 32) {
      const superclass = this.u32(at + 8);
      const found: BaselineClass = {
        name: this.typeName(this.u32(at)),
        flags: this.u32(at + 4),
        superclass: superclass === 0xffffffff ? undefined : this.typeName(superclass),
        interfaces: this.typeList(this.u32(at + 12)).map((type) => this.typeName(type)),
        codeBytes: 0,
        fields: 0,
        methods: 0,
        staticInitializers: 0,
        natives: [],
        virtuals: [],
        finals: undefined,
        state: 'indexed',
      };
      if (this.u32(at + 24) !== 0) this.readMembers(found, this.u32(at + 24));
      if (!table.has(found.name)) table.set(found.name, found);
    }
  }

  private u32(at: number): number {
    return this.view.getUint32(at, true);
  }

  private uleb(): number {
    let byte = this.view.getUint8(this.at++);
    let value = byte & 0x7f;
    for (let shift = 7; byte > 0x7f; shift += 7) {
      byte = this.view.getUint8(this.at++);
      value |= (byte & 0x7f) << shift;
    }
    return value;
  }

  private stringStart(index: number): number {
    let at = this.u32(this.u32(0x3c) + 4 * index);
    while (this.view.getUint8(at++) > 0x7f);
    return at;
  }

  private text(index: number): string {
    const start = this.stringStart(index);
    let end = start;
    while (this.view.getUint8(end) !== 0) end++;
    return this.bytes.toString('latin1', start, end);
  }

  private hash(index: number, seed: number): number {
    let hash = seed;
    for (let at = this.stringStart(index), byte = 1; byte !== 0; at++) {
      byte = this.view.getUint8(at);
      hash = Math.imul(hash ^ byte, 0x01000193);
    }
    return hash;
  }

  private descriptorIndex(type: number): number {
    return this.u32(this.u32(0x44) + 4 * type);
  }

  private typeName(type: number): string {
    this.names[type] ??= this.text(this.descriptorIndex(type));
    return this.names[type];
  }

  private typeList(offset: number): number[] {
    const types: number[] = [];
    const count = offset === 0 ? 0 : this.u32(offset);
    for (let index = 0; index < count; index++) types.push(this.view.getUint16(offset + 4 + 2 * index, true));
    return types;
  }

  /** The result, then the parameters. */
  private protoTypes(proto: number): number[] {
    const at = this.u32(0x4c) + 12 * proto;
    return [this.u32(at + 4), ...this.typeList(this.u32(at + 8))];
  }

  private measureCode(offset: number): number {
    const [tries, units] = [this.view.getUint16(offset + 6, true), this.u32(offset + 12)];
    if (tries === 0) return 16 + 2 * units;
    const saved = this.at;
    this.at = offset + 16 + 2 * units + 2 * (units & 1) + 8 * tries;
    for (let handlers = this.uleb(); handlers > 0; handlers--) {
      const start = this.at;
      const raw = this.uleb();
      const unused = Math.max(0, 32 - 7 * (this.at - start));
      const size = (raw << unused) >> unused;
      for (let numbers = 2 * Math.abs(size) + (size <= 0 ? 1 : 0); numbers > 0; numbers--) this.uleb();
    }
    const size = this.at - offset;
    this.at = saved;
    return size;
  }

  private readMembers(owner: BaselineClass, offset: number): void {
    this.at = offset;
    owner.fields = this.uleb() + this.uleb();
    const direct = this.uleb();
    owner.methods = direct + this.uleb();
    for (let numbers = 2 * owner.fields; numbers > 0; numbers--) this.uleb();
    for (let done = 0, index = 0; done < owner.methods; done++) {
      index = (done === direct ? 0 : index) + this.uleb();
      const flags = this.uleb();
      const code = this.uleb();
      if (code !== 0) owner.codeBytes += this.measureCode(code);
      if ((flags & CLINIT) === CLINIT) owner.staticInitializers++;
      if (done < direct && !(flags & NATIVE)) continue;
      const method = this.u32(0x5c) + 8 * index;
      const proto = this.view.getUint16(method + 2, true);
      const name = this.u32(method + 4);
      if (flags & NATIVE)
        owner.natives.push(this.text(name) + this.protoTypes(proto).map((type) => this.typeName(type)));
      if (done < direct) continue;
      this.protoHashes[proto] ||= this.protoTypes(proto).reduce(
        (hash, type) => this.hash(this.descriptorIndex(type), hash),
        1,
      );
      // 30 bits stay a small integer.
      const hash = this.hash(name, this.protoHashes[proto] as number) >> 2;
      owner.virtuals.push(hash);
      if (flags & FINAL && !(owner.flags & FINAL)) owner.finals = (owner.finals ?? new Set()).add(hash);
    }
  }
}

const packageOf = ({ name }: BaselineClass): string => name.slice(0, name.lastIndexOf('/') + 1);

function load(table: Map<string, BaselineClass>, own: BaselineClass | undefined): own is BaselineClass {
  if (own?.state !== 'indexed') return own?.state === 'loaded';
  own.state = 'loading';
  const loadSupertype = (name: string, mask: number, wanted: number): boolean => {
    const other = table.get(name);
    if (!load(table, other) || (other.flags & mask) !== wanted) return false;
    return (other.flags & PUBLIC) !== 0 || packageOf(other) === packageOf(own);
  };
  let isLinked = own.superclass === undefined || loadSupertype(own.superclass, FINAL | INTERFACE, 0);
  isLinked &&= own.interfaces.every((name) => loadSupertype(name, INTERFACE, INTERFACE));
  const inherited = isLinked && own.superclass !== undefined ? table.get(own.superclass)?.finals : undefined;
  if (inherited) {
    isLinked = !own.virtuals.some((hash) => inherited.has(hash));
    if (own.finals) for (const hash of inherited) own.finals.add(hash);
    else own.finals = inherited;
  }
  own.state = isLinked ? 'loaded' : 'failed';
  return isLinked;
}

export function indexAndLink(files: readonly Buffer[]): Map<string, BaselineClass> {
  const table = new Map<string, BaselineClass>();
  for (const file of files) new Reader(file).readClasses(table);
  for (const found of table.values()) load(table, found);
  return table;
}
