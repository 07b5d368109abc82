// From a request's remaining arguments to running user code.
import { isAbsolute } from 'node:path';
import { setArgv } from '../node/modules';
import type { AndroidRuntime } from './android-runtime';
import type { Loaded } from './base-loader';
import { isFile, isPath, toPath } from './class-path';
import { findExport } from './exports';
import { Log } from './log';

const log = new Log('AndroidRuntime');

/** A path is a script. So is a bare file name, if that file exists. */
function scriptPath(name: string): string | undefined {
  if (isPath(name)) return toPath(name, isAbsolute(name) ? '/' : process.cwd());
  return /\.[cm]?[jt]sx?$/.test(name) && isFile(name) ? toPath(name, process.cwd()) : undefined;
}

/** Skips leading `--x` words, up to and including `--`. The next word is the class. */
export function splitStartClass(argv: readonly string[]): [name: string, args: string[]] {
  const firstOther = argv.findIndex((word) => word === '--' || !word.startsWith('--'));
  const at = argv[firstOther] === '--' ? firstOther + 1 : firstOther;
  const name = argv[at];
  if (name === undefined) throw new Error('Missing classname argument to RuntimeInit!');
  return [name, argv.slice(at + 1)];
}

/** Loads a script or a class as a module. Undefined if there is none of that name. */
export function loadByName({ loader }: AndroidRuntime, name: string): Promise<Loaded> | undefined {
  const path = scriptPath(name);
  setArgv([path ?? name, ...process.argv.slice(2)]);
  if (path !== undefined) {
    const location = loader.classPath.locatePath(path);
    return location && loader.load(location);
  }
  const id = loader.findClass(name);
  return id < 0 ? undefined : loader.initialize(id);
}

export async function findStaticMain(runtime: AndroidRuntime, name: string): Promise<(args: string[]) => unknown> {
  const loaded = await loadByName(runtime, name);
  if (!loaded) {
    const near = runtime.loader.classPath.locatePath(toPath(name, process.cwd())) ? `. Did you mean "./${name}"?` : '';
    throw new Error(`Missing class when invoking static main ${name}${near}`);
  }
  const main = findExport(loaded.value, 'main');
  const id = runtime.loader.table.find(name);
  const why = !main && id >= 0 && runtime.loader.isDex(id) ? ': it is a DEX class, and bytecode is never run' : '';
  if (!main) throw new Error(`Missing static main on ${name}${why}`);
  return main;
}

/** Ends the process as Android ends an app that lets an exception escape. */
export function installKillApplicationHandler(): void {
  process.on('uncaughtExceptionMonitor', (error) => {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return;
    const what = process.title === 'system_server' ? '*** FATAL EXCEPTION IN SYSTEM PROCESS' : 'FATAL EXCEPTION';
    log.e(`${what}: main\nProcess: ${process.title}, PID: ${process.pid}`, error);
    process.kill(process.pid, 'SIGKILL');
  });
}

export function namesScript(argv: readonly string[]): boolean {
  return argv.some((word) => !word.startsWith('--')) && scriptPath(splitStartClass(argv)[0]) !== undefined;
}

/** Runs a script as `node script` would, or calls a class's `main(args)`. */
export function applicationInit(runtime: AndroidRuntime, argv: readonly string[]): void {
  const [name, args] = splitStartClass(argv);
  const path = scriptPath(name);
  setArgv([path ?? name, ...args]);
  if (path !== undefined) runtime.runMain(path);
  else
    findStaticMain(runtime, name)
      .then((main) => main(args))
      .catch(throwUncaught);
}

/** An uncaught exception, whatever `--unhandled-rejections` says. */
export function throwUncaught(error: unknown): void {
  process.nextTick(() => {
    throw error;
  });
}

/** app_process in tool or application mode: the arguments are this class, the mode, then the program. */
export function main([, , ...argv]: string[], runtime: AndroidRuntime): void {
  setImmediate(() => applicationInit(runtime, argv));
}
