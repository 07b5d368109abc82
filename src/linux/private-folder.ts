import { accessSync, constants, existsSync, lstatSync, mkdirSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { attempt } from '../core/attempt';

const ADVICE = 'Set XDG_RUNTIME_DIR or TMPDIR to a folder that you can write to.';

/** Creates the folder if need be, and refuses one that another user owns or can enter. */
function claim(folder: string): string {
  try {
    if (!existsSync(folder)) mkdirSync(folder, { mode: 0o700 });
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code !== 'EEXIST') throw new Error(`cannot make the folder ${folder} (${code}). ${ADVICE}`, { cause });
  }
  const stats = lstatSync(folder);
  if (!stats.isDirectory() || stats.uid !== process.geteuid?.() || (stats.mode & 0o077) !== 0) {
    throw new Error(`${folder} must be a folder of your own with mode 700. Remove it, or set XDG_RUNTIME_DIR.`);
  }
  return folder;
}

/** This user's folder for sockets and for the self-test's verdict. */
export function privateFolder(): string {
  const { XDG_RUNTIME_DIR: runtime, TMPDIR: temporary } = process.env;
  // After su, the variable often still names the other user's folder. The temporary folder serves as well.
  const isOwn = runtime && isAbsolute(runtime) && attempt(() => lstatSync(runtime).uid === process.geteuid?.());
  const preferred = isOwn ? attempt(() => claim(join(runtime, 'zygote'))) : undefined;
  return preferred ?? claim(resolve(temporary || '/tmp', `zygote-${process.geteuid?.()}`));
}

/** For a caller that would otherwise find out only after the preload. */
export function writablePrivateFolder(): string {
  const folder = privateFolder();
  try {
    accessSync(folder, constants.W_OK);
  } catch (cause) {
    throw new Error(`cannot write to ${folder} (${(cause as NodeJS.ErrnoException).code}). ${ADVICE}`, { cause });
  }
  return folder;
}
