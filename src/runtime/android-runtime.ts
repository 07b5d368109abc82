// One runtime a process: its options, its class loader and the door for user code.
import { ClassLoader } from './class-loader';
import { ClassPath } from './class-path';
import { type Host, installHost } from './host';
import { jni } from './jni';
import { Log, setLogLevel } from './log';
import type { VmOptions } from './vm-options';

/** A class that comes with the zygote. Those that start a process get the runtime along with their arguments. */
export interface BootClass {
  main(args: string[], runtime: AndroidRuntime): unknown;
}

const log = new Log('AndroidRuntime');

export class AndroidRuntime {
  readonly loader: ClassLoader;
  readonly host: Host;
  /** What ZygoteInit was started with, for system_server. */
  readonly zygote = { socketName: '', abiList: '' };

  constructor(
    readonly options: VmOptions,
    bootClasses: Record<string, BootClass>,
    /** Starts a script as `node script` would. */
    readonly runMain: (path: string) => void,
  ) {
    setLogLevel(options.log ?? 'debug');
    jni.checkJni = options.checkJni ?? false;
    this.loader = new ClassLoader(new ClassPath(process.cwd(), [...options.classPath]));
    for (const [name, { main }] of Object.entries(bootClasses)) {
      this.loader.defineBuiltin(name, { main: (args: string[]) => main(args, this) });
    }
    this.host = installHost(jni, (name) => this.preloaded(name));
  }

  /** Calls the boot class's main, with the class's own name as the first argument. */
  start(className: string, args: readonly string[]): unknown {
    log.d(`>>>>>> START ${className} uid ${process.getuid?.()} <<<<<<`);
    const boot = this.preloaded(className) as { main(args: string[]): unknown };
    return boot.main([className, ...args]);
  }

  private preloaded(name: string): unknown {
    return this.loader.initializeNow(this.loader.requireClass(name));
  }
}
