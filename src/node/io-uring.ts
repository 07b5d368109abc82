// libuv 1.45 to 1.48 can hand file work to a kernel thread, which keeps the identity that it was started under.
import { listOwnThreads, statFields } from '../linux/proc';

type Environment = NodeJS.ProcessEnv;

/** libuv reads the leading number, once. What follows it is the user's own value, if there was one. */
const TURNED_OFF = /^0 for zygote(?:, was (.*))?$/s;

/** The environment in which to start app_process. */
export function withoutIoUring(env: Environment): Environment {
  const copy: Environment = {};
  // As in child_process, inherited properties count.
  for (const name in env) copy[name] = env[name];
  const was = copy.UV_USE_IO_URING;
  return Object.assign(copy, { UV_USE_IO_URING: `0 for zygote${was === undefined ? '' : `, was ${was}`}` });
}

/** In app_process, so that user code and the programs that it starts see what the user has set. */
export function restoreIoUringVariable(): void {
  const match = TURNED_OFF.exec(process.env.UV_USE_IO_URING ?? '');
  if (match?.[1] !== undefined) process.env.UV_USE_IO_URING = match[1];
  else if (match) delete process.env.UV_USE_IO_URING;
}

/** A child would share such a ring with the zygote, and make another before it changes its uid. */
export function checkNoPollingRing(): void {
  // Its name may still be that of its creator, so the kernel's own flag decides.
  const PF_IO_WORKER = 0x10;
  const isPoller = (tid: string): boolean => ((statFields('self', `task/${tid}/stat`)?.[5] ?? 0) & PF_IO_WORKER) !== 0;
  // Later versions start such a thread only when asked to, and Node does not ask.
  if (/^1\.4[5-8]\./.test(process.versions.uv) && listOwnThreads().some(isPoller)) {
    throw new Error('cannot fork a Node that does its file work through io_uring. Start it with UV_USE_IO_URING=0.');
  }
}
