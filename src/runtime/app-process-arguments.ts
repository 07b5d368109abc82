// app_process [VM options] <dir> [--zygote] [--start-system-server] [--application] [--nice-name=<n>] [class] [args]

import { ARCH } from '../linux/architecture';
import { UsageError } from './usage';
import { takeVmOptions, type VmOptions } from './vm-options';

export const ZYGOTE_INIT = 'com.android.internal.os.ZygoteInit';
export const RUNTIME_INIT = 'com.android.internal.os.RuntimeInit';
/** Android's name for this machine's instruction set. */
export const DEFAULT_ABI = ARCH.abi;

interface AppProcessArguments {
  options: VmOptions;
  niceName?: string;
  bootClass: string;
  args: string[];
}

export function parseAppProcessArguments(argv: readonly string[]): AppProcessArguments {
  const words = [...argv];
  const options = takeVmOptions(words);
  // The parent directory, which Android does not read either.
  words.shift();
  const flags = new Set<string>();
  let niceName: string | undefined;
  for (let word = words[0]; word !== undefined; word = words[0]) {
    if (word.startsWith('--nice-name=')) niceName = word.slice('--nice-name='.length);
    else if (word === '--zygote' || word === '--start-system-server' || word === '--application') flags.add(word);
    else break;
    if (word === '--zygote') niceName = 'zygote64';
    words.shift();
  }
  if (flags.has('--zygote')) {
    const first = flags.has('--start-system-server') ? ['start-system-server'] : [];
    return { options, niceName, bootClass: ZYGOTE_INIT, args: [...first, `--abi-list=${DEFAULT_ABI}`, ...words] };
  }
  if (words[0] === undefined || words[0].startsWith('--')) {
    throw new UsageError(
      'Error: no class name or --zygote supplied.\nUsage: app_process [java-options] cmd-dir start-class-name [options]',
    );
  }
  const mode = flags.has('--application') ? 'application' : 'tool';
  return { options, niceName, bootClass: RUNTIME_INIT, args: [mode, ...words] };
}
