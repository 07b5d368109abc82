import { checkPlatform } from '../client/start-options';
import { withoutIoUring } from '../node/io-uring';
import { appProcessCommand } from '../runtime/vm-options';

const USAGE = `Usage: zygote app_process [VM options] DIR --zygote [--start-system-server] [zygote options]
       zygote app_process [VM options] DIR [--application] [--nice-name=NAME] CLASS [arguments]

VM options:     -cp A:B  -Xpreload:ENTRY  -Xpreloaded-classes:FILE  -Xwarmup:MODULE  -Xcheck:jni  -Xlog:LEVEL
                -Xsocket-dir:DIR  -Xsocket-mode:MODE  -Xusap-pool:MAX[,MIN[,THRESHOLD]]  -Xdrain:SECONDS
Zygote options: --enable-lazy-preload  --abi-list=A,B  --socket-name=NAME

Without -Xsocket-dir, a zygote takes its sockets from ANDROID_SOCKET_<name>.`;

/** Becomes app_process under the same pid: V8 takes its flags only at the start of a process. */
export async function execAppProcess(args: readonly string[]): Promise<never> {
  checkPlatform();
  const { exec, inheritedSockets } = await import('../linux/exec');
  process.env.UV_USE_IO_URING = withoutIoUring(process.env).UV_USE_IO_URING;
  return exec(appProcessCommand(args, process.execArgv), inheritedSockets());
}

export async function main(args: string[]): Promise<void> {
  if (args[0] === '--help' || args[0] === '-h') console.log(USAGE);
  else await execAppProcess(args);
}
