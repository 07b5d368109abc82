// The entries of a JAR or APK. Zip libraries inflate whatever an entry holds; this stops at the size that it declares.
import { DexError } from './dex-faults';

/** Inflates raw deflate data, and fails as soon as there is more than `size` bytes. Each host has a native one. */
export type Inflate = (compressed: Uint8Array, size: number) => Uint8Array | Promise<Uint8Array>;

const [END_RECORD, DIRECTORY_ENTRY, LOCAL_HEADER] = [0x06054b50, 0x02014b50, 0x04034b50];
const [END_RECORD_SIZE, DIRECTORY_ENTRY_SIZE, LOCAL_HEADER_SIZE] = [22, 46, 30];
const MAX_COMMENT = 0xffff;
const [STORED, DEFLATED] = [0, 8];
const IN_ZIP64 = 0xffffffff;
/** Code deflates to a third or so. A megabyte is let through whatever its ratio. */
const [MAX_RATIO, ALWAYS_ALLOWED_BYTES] = [100, 1024 * 1024];

export class Archive {
  private readonly view: DataView;
  /** Where each name's entry of the central directory is. The first of a name wins. */
  private readonly entries = new Map<string, number>();

  constructor(
    private readonly bytes: Uint8Array,
    private readonly inflate: Inflate,
    private inflatable = ALWAYS_ALLOWED_BYTES + MAX_RATIO * bytes.length,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const end = this.findEndRecord();
    const decoder = new TextDecoder();
    let at = this.u32(end + 16);
    if (at === IN_ZIP64) throw new DexError('it is a Zip64 archive, and those are not read');
    for (const stop = at + this.u32(end + 12); at < stop; ) {
      if (this.u32(at) !== DIRECTORY_ENTRY) throw new DexError(`its zip directory is corrupt at offset ${at}`);
      const name = decoder.decode(this.slice(at + DIRECTORY_ENTRY_SIZE, this.u16(at + 28)));
      if (!this.entries.has(name)) this.entries.set(name, at);
      at += DIRECTORY_ENTRY_SIZE + this.u16(at + 28) + this.u16(at + 30) + this.u16(at + 32);
    }
  }

  get names(): string[] {
    return [...this.entries.keys()];
  }

  has(name: string): boolean {
    return this.entries.has(name);
  }

  async read(name: string, maxBytes: number): Promise<Uint8Array> {
    const at = this.entries.get(name) as number;
    const [flags, method, size, header] = [this.u16(at + 8), this.u16(at + 10), this.u32(at + 24), this.u32(at + 42)];
    if (flags & 1) throw new DexError('the entry is encrypted');
    if (method !== STORED && method !== DEFLATED)
      throw new DexError(`the entry has the unknown compression method ${method}`);
    if (size > maxBytes) throw new DexError(`the entry would inflate to ${size} bytes, and the limit is ${maxBytes}`);
    this.inflatable -= size;
    if (this.inflatable < 0)
      throw new DexError(`the archive would inflate to over ${MAX_RATIO} times its size, as a zip bomb does`);
    if (this.u32(header) !== LOCAL_HEADER) throw new DexError(`the entry's header at offset ${header} is corrupt`);
    const stored = this.slice(
      header + LOCAL_HEADER_SIZE + this.u16(header + 26) + this.u16(header + 28),
      this.u32(at + 20),
    );
    try {
      const content = method === STORED || size === 0 ? stored : await this.inflate(stored, size);
      if (size === 0 || content.length === size) return content.subarray(0, size);
    } catch {
      // Each host words this in its own way.
    }
    throw new DexError(
      `the entry does not inflate to the ${size} bytes that it declares: it is corrupt, or a zip bomb`,
    );
  }

  private findEndRecord(): number {
    const last = this.bytes.length - END_RECORD_SIZE;
    for (let at = last; at >= Math.max(0, last - MAX_COMMENT); at--) {
      if (this.u32(at) === END_RECORD && at + this.u16(at + 20) <= last) return at;
    }
    throw new DexError('the zip archive has no end record: it is truncated');
  }

  private slice(at: number, length: number): Uint8Array {
    if (at + length > this.bytes.length)
      throw new DexError(`the zip archive is truncated or corrupt: offset ${at + length} is past its end`);
    return this.bytes.subarray(at, at + length);
  }

  private u16(at: number): number {
    return this.slice(at, 2) && this.view.getUint16(at, true);
  }

  private u32(at: number): number {
    return this.slice(at, 4) && this.view.getUint32(at, true);
  }
}
