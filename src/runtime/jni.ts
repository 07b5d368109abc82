import { JniTable } from '../core/jni-table';

/** The one table of a process or worker. */
export const jni = new JniTable();
