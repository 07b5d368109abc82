import { OBJECT } from '../../bench/dex-writer';
import { ClassTable } from '../../src/core/class-table';
import { DexPath } from '../../src/core/dex-path';
import { JniTable } from '../../src/core/jni-table';
import { inflate } from '../../src/runtime/dex-files';

export const ROOT_CLASS = { descriptor: OBJECT, superclass: null };
export const [INTERFACE, NATIVE, CLINIT] = [0x601, 0x101, 0x10008];

/** `files` are the class path's, by name. */
export async function open(files) {
  const jni = new JniTable();
  const path = new DexPath(new ClassTable(), jni, inflate);
  for (const [name, bytes] of Object.entries(files)) await path.add(name, bytes);
  const { table } = path;
  const namesOf = (ids) => Array.from(ids, (id) => table.nameOf(id));
  return { path, table, jni, namesOf, load: (name) => namesOf(table.load(table.find(name))) };
}
