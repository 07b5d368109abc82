// The parts of a ROM from Android 12 on, with images made by the real tools.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeDex } from '../../bench/dex-writer';
import { needsProgram } from './android-tools.mjs';
import { fragment } from './apex.mjs';
import { ROOT_CLASS } from './dex.mjs';
import { scratch } from './processes.mjs';
import { zip } from './zip.mjs';

export const jarOf = (...classes) =>
  zip({ 'classes.dex': writeDex(classes.map((item) => (typeof item === 'string' ? { descriptor: item } : item))) });

export const ART_FILES = {
  'etc/classpaths/bootclasspath.pb': fragment(1, '/apex/com.android.art/javalib/core-oj.jar'),
  'javalib/core-oj.jar': jarOf(ROOT_CLASS),
};

/** `change` gets the folder before the image is made of it. */
export function imageOf(context, kind, files, change = () => {}) {
  const [folder, image] = [scratch(files), join(scratch(), 'image')];
  const [tool, ...args] =
    kind === 'ext4'
      ? ['mke2fs', '-q', '-t', 'ext4', '-d', folder, image, '4M']
      : ['mkfs.erofs', '-zlz4', image, folder];
  needsProgram(context, tool);
  change(folder);
  execFileSync(tool, args, { stdio: 'ignore' });
  return readFileSync(image);
}
