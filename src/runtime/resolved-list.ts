// A list whose names the class table has looked up as bytes. One that it knows becomes a string only for a message.
import { type ClassList, parseClassList } from '../core/class-list';
import type { ClassTable } from '../core/class-table';
import { type Entry, inFile } from './preload-steps';

class KnownEntry implements Entry {
  readonly kind = 'name';

  constructor(
    readonly id: number,
    private readonly file: string,
    private readonly list: ClassList,
    private readonly index: number,
  ) {}

  get name(): string {
    return this.list.nameAt(this.index);
  }

  get line(): number {
    return this.list.entryAt(this.index).line;
  }

  get origin(): string {
    return `${this.file}:${this.line}`;
  }
}

export function resolveList(file: string, bytes: Uint8Array, table: ClassTable): Entry[] {
  const list = parseClassList(bytes, table);
  const entries: Entry[] = [];
  for (let index = 0; index < list.length; index++) {
    const id = list.idAt(index);
    entries.push(id >= 0 ? new KnownEntry(id, file, list, index) : inFile(file, list.entryAt(index)));
  }
  return entries;
}
