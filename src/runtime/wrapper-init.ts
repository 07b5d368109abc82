// `--invoke-with`: the child starts over as a new Node under the wrapper's command, and tells the zygote its pid.
import { close, own, writeAll } from '../linux/descriptors';
import { exec } from '../linux/exec';
import { encodeInt } from '../protocol/reply';
import type { ZygoteArguments } from '../protocol/zygote-arguments';
import type { AndroidRuntime } from './android-runtime';
import { preload } from './preload';
import { unobserved } from './preload-steps';
import { applicationInit } from './runtime-init';
import { appProcessCommand, formatVmOptions } from './vm-options';

export const WRAPPER_INIT = 'com.android.internal.os.WrapperInit';
/** As on Android, descriptor 0 says that the zygote does not wait for the pid. */
const NO_PIPE = 0;

export const quote = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

export function execApplication(runtime: AndroidRuntime, request: ZygoteArguments, pipe: number | undefined): never {
  const { niceName, targetSdkVersion = 0, invokeWith, remainingArgs } = request;
  const command = appProcessCommand(
    [
      ...formatVmOptions(runtime.options, ({ isInherited }) => isInherited),
      runtime.loader.classPath.project,
      '--application',
      ...(niceName === undefined ? [] : [`--nice-name=${niceName}`]),
      ...[WRAPPER_INIT, String(pipe ?? NO_PIPE), String(targetSdkVersion), process.cwd()],
      ...remainingArgs,
    ],
    process.execArgv,
  );
  // The preload's names are relative to the project, so the new Node starts there.
  process.chdir(runtime.loader.classPath.project);
  exec(['/bin/sh', '-c', `${invokeWith} ${command.map(quote).join(' ')}`], pipe === undefined ? [] : [pipe]);
}

export async function main([pipe, , cwd = '.', ...argv]: string[], runtime: AndroidRuntime): Promise<void> {
  const fd = Number(pipe);
  if (fd !== NO_PIPE) {
    writeAll(own(fd), encodeInt(process.pid));
    close(fd);
  }
  await preload(runtime, unobserved);
  process.chdir(cwd);
  setImmediate(() => applicationInit(runtime, argv));
}
