// Finds users' services on SYSTEMSERVERCLASSPATH, starts services and takes them through the boot phases.
import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isEsModule } from '../node/typescript-loaders';
import type { ClassLoader } from '../runtime/class-loader';
import { locateFile } from '../runtime/class-path';
import { Log } from '../runtime/log';
import { describe } from '../runtime/usage';
import type { Context } from './types';

interface SystemService {
  onStart?(context: Context): unknown;
  onBootPhase?(phase: number, context: Context): unknown;
}

const GROUPS = ['bootstrap', 'core', 'other'] as const;

export interface ServiceClass {
  name: string;
  group: (typeof GROUPS)[number];
  create(context: Context): SystemService;
}

const SERVICE_FILE = /Service\.[cm]?js$/;
/** The limit of Android's watchdog. */
const STEP_LIMIT_MS = 60_000;

const log = new Log('SystemServiceManager');

/** Files by class name. */
function listServiceFiles(entry: string, prefix = ''): [name: string, file: string][] {
  const stats = statSync(entry, { throwIfNoEntry: false });
  if (stats?.isFile() && /\.[cm]?js$/.test(entry)) return [[prefix + basename(entry).replace(/\.\w+$/, ''), entry]];
  if (!stats?.isDirectory()) return [];
  return readdirSync(entry, { withFileTypes: true })
    .sort((first, second) => (first.name < second.name ? -1 : 1))
    .flatMap((found) => {
      if (found.isDirectory())
        return found.name === 'node_modules'
          ? []
          : listServiceFiles(join(entry, found.name), `${prefix}${found.name}.`);
      return found.isFile() && SERVICE_FILE.test(found.name) ? listServiceFiles(join(entry, found.name), prefix) : [];
    });
}

export async function loadServiceClasses(classPath: readonly string[], loader: ClassLoader): Promise<ServiceClass[]> {
  const classes = new Map<string, ServiceClass>();
  for (const [name, file] of classPath.flatMap((entry) => listServiceFiles(entry))) {
    if (classes.has(name)) continue;
    const { value } = await step(`Failed to create service ${name}: it cannot be loaded`, () =>
      // `require` would compile an ES module past the cache.
      loader.load(isEsModule(file) ? { imported: locateFile(file).imported } : locateFile(file)),
    );
    const exports = value as Record<string, unknown> | undefined;
    const found = [exports, exports?.default, exports?.[name.split('.').at(-1) as string]].find(
      (item) => typeof item === 'function',
    );
    if (!found) throw new Error(`Failed to create service ${name}: its module exports no class`);
    const Service = found as unknown as { new (context: Context): SystemService; group?: ServiceClass['group'] };
    const { group = 'other' } = Service;
    if (!GROUPS.includes(group))
      throw new Error(
        `Failed to create service ${name}: its group must be ${GROUPS.join(', ')}, but is ${describe(group)}`,
      );
    classes.set(name, { name, group, create: (context) => new Service(context) });
  }
  return [...classes.values()];
}

async function step<T>(failure: string, action: () => T | Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`it has not finished within ${STEP_LIMIT_MS / 1000} s`)), STEP_LIMIT_MS);
  });
  try {
    return await Promise.race([action(), late]);
  } catch (cause) {
    throw new Error(failure, { cause });
  } finally {
    clearTimeout(timer);
  }
}

export class SystemServiceManager {
  private readonly started: [name: string, service: SystemService][] = [];

  constructor(private readonly context: Context) {}

  async startService({ name, create }: Omit<ServiceClass, 'group'>): Promise<void> {
    log.i(`Starting ${name}`);
    const service = await step(
      `Failed to create service ${name}: service constructor threw an exception`,
      () => [create(this.context)] as const,
    );
    this.started.push([name, service[0]]);
    await step(`Failed to start service ${name}: onStart threw an exception`, () => service[0].onStart?.(this.context));
  }

  /** A phase reaches the services that have been started, in their order. */
  async startBootPhase(phase: number): Promise<void> {
    log.i(`Starting phase ${phase}`);
    for (const [name, service] of this.started) {
      if (!service.onBootPhase) continue;
      await step(`Failed to boot service ${name}: onBootPhase threw an exception during phase ${phase}`, () =>
        service.onBootPhase?.(phase, this.context),
      );
    }
  }
}
