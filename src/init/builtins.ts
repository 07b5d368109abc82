// The commands that have a meaning here. Their arguments are expanded, and their number has been checked.
import { setTimeout as sleep } from 'node:timers/promises';
import { Log } from '../runtime/log';
import { messageOf } from '../runtime/usage';
import type { ActionQueue } from './action-queue';
import type { Launcher } from './launcher';
import type { RootFiles } from './root-files';
import type { Service } from './service';
import { defineService, parseFileMode, type ServiceDefinition } from './service-definition';
import { canFileAppear, type Surroundings } from './waits';

/** What the commands need of init. */
export interface BuiltinContext {
  readonly services: ReadonlyMap<string, Service>;
  readonly files: RootFiles;
  readonly queue: Pick<ActionQueue, 'push'>;
  readonly launcher: Pick<Launcher, 'environment'>;
  service(name: string): Service;
  addTemporary(definition: ServiceDefinition): Service;
  setProperty(name: string, value: string): void;
  waitForProperty(name: string, value: string): Promise<void>;
  surroundings(): Surroundings;
}

/** A promise holds up the commands that follow. */
type Builtin = (init: BuiltinContext, args: [string, string, ...string[]]) => unknown;

const FILE_WAIT_S = 5;
const FILE_POLL_MS = 10;

const log = new Log('init');

/** One service that cannot start does not hold the others of its class back. */
function forClass(init: BuiltinContext, name: string, action: (service: Service) => void): void {
  for (const service of init.services.values()) {
    try {
      if (service.definition.classes.includes(name)) action(service);
    } catch (error) {
      log.e(messageOf(error));
    }
  }
}

/** exec [label [user [group...]]] -- program [arguments] */
function startOnce(init: BuiltinContext, args: readonly string[]): Service {
  const dashes = args.indexOf('--');
  const [, user, ...groups] = args.slice(0, Math.max(dashes, 0));
  // They have been expanded once, and a service's are again.
  const [program, ...rest] = args.slice(dashes + 1);
  const words = program === undefined ? [] : [program, ...rest.map((word) => word.replaceAll('$', '$$$$'))];
  const service = init.addTemporary({ ...defineService(['exec', ...words], 'exec'), user, groups, isOneshot: true });
  service.start();
  return service;
}

async function waitForFile(init: BuiltinContext, path: string, seconds: number): Promise<void> {
  if (!(seconds >= 0)) throw new Error('the timeout must be a number of seconds');
  for (const deadline = performance.now() + 1000 * seconds; !init.files.exists(path); await sleep(FILE_POLL_MS)) {
    if (!canFileAppear(path, init.surroundings()))
      return log.w(`Nothing here can make ${path}, so the wait for it is passed.`);
    if (performance.now() > deadline) throw new Error(`${path} has not appeared within ${seconds} s`);
  }
}

export const BUILTINS: Record<string, Builtin> = {
  start: (init, [name]) => init.service(name).start(),
  stop: (init, [name]) => init.service(name).stop(),
  enable: (init, [name]) => init.service(name).enable(),
  restart(init, args) {
    const service = init.service(args.at(-1) as string);
    if (args[0] !== '--only-if-running' || service.state === 'running') service.restart();
  },
  class_start: (init, [name]) => forClass(init, name, (service) => service.startWithClass()),
  class_stop: (init, [name]) => forClass(init, name, (service) => service.stop()),
  class_reset: (init, [name]) => forClass(init, name, (service) => service.reset()),
  class_restart: (init, args) =>
    forClass(init, args.at(-1) as string, (service) => service.state === 'running' && service.restart()),
  exec: (init, args) => startOnce(init, args).exited,
  exec_background: (init, args) => void startOnce(init, args),
  exec_start(init, [name]) {
    const service = init.service(name);
    service.definition.isOneshot = true;
    service.start();
    return service.exited;
  },

  trigger: (init, [event]) => init.queue.push({ event }),
  setprop: (init, [name, value]) => init.setProperty(name, value),
  wait_for_prop: (init, [name, value]) => init.waitForProperty(name, value),
  export: (init, [name, value]) => void init.launcher.environment.set(name, value),
  wait: (init, [path, seconds]) => waitForFile(init, path, Number(seconds ?? FILE_WAIT_S)),

  write: ({ files }, [path, text]) => files.write(path, text),
  copy: ({ files }, [from, to]) => files.write(to, files.read(from)),
  symlink: ({ files }, [target, path]) => files.link(target, path),
  rm: ({ files }, [path]) => files.remove(path),
  rmdir: ({ files }, [path]) => files.remove(path, true),
  chmod: ({ files }, [mode, path]) => files.changeMode(path, parseFileMode(mode)),
  chown: ({ files }, args) => files.changeOwner(args.at(-1) as string, args.slice(0, -1)),
  mkdir({ files }, args) {
    // From Android 11, encryption= and key= may follow.
    const [path = '', mode, ...owners] = args.filter((word, index) => index === 0 || !word.includes('='));
    files.makeFolder(path, mode === undefined ? undefined : parseFileMode(mode), owners);
  },
};
