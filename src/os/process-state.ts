// What a fresh Node works out for itself at its start: its pid, name, arguments and clock.

import { addressOf, viewMemory } from './ffi';
import { type Internal, internalBinding, requireInternal } from './internals';
import { libc } from './libc';
import { symbolAddress } from './node-symbols';

const PR_SET_NAME = 15;
const THREAD_NAME_LENGTH = 15;

const variable = (name: string): ArrayBufferLike => viewMemory(symbolAddress(name), 8).buffer;
const uptimeOrigin = new BigUint64Array(variable('_ZN4node11per_process15node_start_timeE'));
const timeOrigin = new BigUint64Array(variable('_ZN4node11performance25performance_process_startE'));
const timeOriginStamp = new Float64Array(variable('_ZN4node11performance35performance_process_start_timestampE'));
const { milestones, constants } = internalBinding('performance');
const processModule: Internal = requireInternal('internal/bootstrap/realm').BuiltinModule.map.get('process');
const wallClock = new BigInt64Array(new ArrayBuffer(16));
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

/** `process.uptime()` and `performance.now()` count from this moment. */
export function restartClock(): void {
  const now = process.hrtime.bigint();
  libc.gettimeofday(wallClock, null);
  const microseconds = Number(wallClock[0]) * 1e6 + Number(wallClock[1]);
  uptimeOrigin[0] = now;
  timeOrigin[0] = now;
  timeOriginStamp[0] = microseconds;
  for (let index = 0; index < milestones.length; index++) if (milestones[index] > 0) milestones[index] = Number(now);
  milestones[constants.NODE_PERFORMANCE_MILESTONE_TIME_ORIGIN_TIMESTAMP] = microseconds;
}
