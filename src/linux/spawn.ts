// Starts a program with what `child_process` cannot give it, and without the time that this takes to load.
import { type CFunction, declare } from './ffi';
import { check, libc, O_CLOEXEC, systemError } from './libc';

interface SpawnOptions {
  env: readonly string[];
  /** Each is copied in turn. Other descriptors are inherited unless they are close-on-exec. */
  descriptors: readonly (readonly [from: number, to: number])[];
  /** What it leads from its very start. Without this it is in the caller's job. */
  leads?: 'group' | 'session';
  blocksSignals?: boolean;
  cwd?: string;
}

const POSIX_SPAWN = { group: 0x02, mask: 0x08, session: 0x80 };
/** Room for a `posix_spawnattr_t`, a `posix_spawn_file_actions_t` or a `sigset_t`. */
const STRUCT_BYTES = 512;
const O_PATH = 0o10000000;

let c: Record<'addDup2' | 'setFlags' | 'setMask' | 'spawn', CFunction> | undefined;

/** glibc 2.28, which Node supports, has no file action for this. */
function inFolder<T>(folder: string | undefined, action: () => T): T {
  if (folder === undefined) return action();
  const back = check(libc.open('.', O_PATH | O_CLOEXEC), 'open the current folder');
  try {
    check(declare('int chdir(const char*)')(folder), `enter ${folder}`);
    return action();
  } finally {
    declare('int fchdir(int)')(back);
    libc.close(back);
  }
}

/** Returns the pid. */
export function spawn(path: string, argv: readonly string[], options: SpawnOptions): number {
  c ??= {
    addDup2: declare('int posix_spawn_file_actions_adddup2(void*, int, int)'),
    setFlags: declare('int posix_spawnattr_setflags(void*, short)'),
    setMask: declare('int posix_spawnattr_setsigmask(void*, void*)'),
    spawn: declare('int posix_spawn(void*, const char*, void*, void*, const char**, const char**)'),
  };
  const { env, descriptors, leads, blocksSignals, cwd } = options;
  const [actions, attributes, pid] = [new Uint8Array(STRUCT_BYTES), new Uint8Array(STRUCT_BYTES), new Int32Array(1)];
  for (const [from, to] of descriptors) c.addDup2(actions, from, to);
  c.setFlags(attributes, POSIX_SPAWN.mask | (leads ? POSIX_SPAWN[leads] : 0));
  c.setMask(attributes, new Uint8Array(STRUCT_BYTES).fill(blocksSignals ? 0xff : 0));
  const { spawn: start } = c;
  const error = inFolder(cwd, () => start(pid, path, actions, attributes, [...argv, null], [...env, null]));
  if (error !== 0) throw systemError(`start ${path}`, error);
  return pid[0] as number;
}
