// app_process: starts the runtime as a zygote, an application or a tool.
import { VITEST_ZYGOTE_INIT } from './adapters/vitest/plan';
import * as VitestZygoteInit from './adapters/vitest/zygote-init';
import { runMain } from './node/main-script';
import { forgetMainModule } from './node/modules';
import * as RunZygoteInit from './run/run-zygote-init';
import { RUN_ZYGOTE_INIT } from './run/start-background';
import { AndroidRuntime, type BootClass } from './runtime/android-runtime';
import { parseAppProcessArguments, RUNTIME_INIT, ZYGOTE_INIT } from './runtime/app-process-arguments';
import { natives, startReg } from './runtime/natives';
import * as RuntimeInit from './runtime/runtime-init';
import { UsageError } from './runtime/usage';
import { EMPTY_CLASS, isOwnFlag, SELF_TEST } from './runtime/vm-options';
import * as WrapperInit from './runtime/wrapper-init';
import { ACTIVITY_THREAD } from './system/activity-manager';
import * as ActivityThread from './system/activity-thread';
import { pluginForApps } from './system/app-plugin';
import * as SystemServer from './system/system-server';
import { SYSTEM_SERVER } from './zygote/fork-system-server';
import * as SelfTest from './zygote/self-test';
import { runZygote } from './zygote/zygote-init';

const BOOT_CLASSES: Record<string, BootClass> = {
  [ZYGOTE_INIT]: {
    main(args, runtime) {
      const { root } = runtime.options;
      return runZygote(args, runtime, root === undefined ? undefined : pluginForApps(root));
    },
  },
  [RUN_ZYGOTE_INIT]: RunZygoteInit,
  [VITEST_ZYGOTE_INIT]: VitestZygoteInit,
  [RUNTIME_INIT]: RuntimeInit,
  [WrapperInit.WRAPPER_INIT]: WrapperInit,
  [SELF_TEST]: SelfTest,
  [EMPTY_CLASS]: { main() {} },
};

/** These need init's sockets, so a runtime has them only in a booted system. */
const SYSTEM_CLASSES: Record<string, BootClass> = { [SYSTEM_SERVER]: SystemServer, [ACTIVITY_THREAD]: ActivityThread };

function main(argv: readonly string[]): void {
  const { options, niceName, bootClass, args } = parseAppProcessArguments(argv);
  // User code sees neither the zygote's entry point, nor its arguments, nor its flags.
  forgetMainModule();
  process.argv.length = 1;
  process.execArgv = process.execArgv.filter((flag) => !isOwnFlag(flag));
  startReg(options.checkJni);
  const classes = { ...BOOT_CLASSES, ...(options.root !== undefined && SYSTEM_CLASSES) };
  const runtime = new AndroidRuntime(options, classes, (path) => runMain(path, true));
  if (niceName) natives.setArgV0(niceName);
  runtime.start(bootClass, args);
}

try {
  main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof UsageError)) throw error;
  console.error(error.message);
  process.exitCode = 2;
}
