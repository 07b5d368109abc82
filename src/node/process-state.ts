// What a fresh Node works out for itself at its start: its pid and name.

import { addressOf } from '../linux/ffi';
import { libc } from '../linux/libc';
import { type Internal, requireInternal } from './internals';

const PR_SET_NAME = 15;
const THREAD_NAME_LENGTH = 15;

const processModule: Internal = requireInternal('internal/bootstrap/realm').BuiltinModule.map.get('process');
const threadName = Buffer.from(new ArrayBuffer(THREAD_NAME_LENGTH + 1));

/** `import { pid } from 'node:process'` reads a copy that was made at the first such import. */
function updateExport(name: 'pid' | 'ppid' | 'title'): void {
  processModule.module?.setExport(name, process[name]);
}

export function refreshPid(): void {
  Object.defineProperty(process, 'pid', { value: libc.getpid() });
  updateExport('pid');
  updateExport('ppid');
}

/** Names the process for `ps`. Like Android, the short name keeps the telling end of a package name. */
export function setArgV0(name: string): void {
  process.title = name;
  updateExport('title');
  if (name.length < THREAD_NAME_LENGTH || !name.includes('.') || name.includes('@')) return;
  threadName.fill(0).write(name.slice(-THREAD_NAME_LENGTH), 0, THREAD_NAME_LENGTH);
  libc.prctl(PR_SET_NAME, addressOf(threadName), 0, 0, 0);
}
