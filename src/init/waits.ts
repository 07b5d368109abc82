// Whether anything here can still end a wait of an rc file. Android's daemons and its kernel are not here.
import { isBuiltIn, SERVICE_MANAGER } from './programs';
import type { Service } from './service';

/** By the first part of a property's name. Only a service of that name, or a oneshot, is taken to stand in for one. */
const DAEMON = /^(apexd|odsign|keystore|vold|bpf|hwservicemanager|servicemanager|aconfigd|snapuserd)\./;
const ANDROIDS = /^(?:ro|sys|dev|vendor|odm|persist|init|security)\./;
const KERNELS = /^\/(?:dev|sys|proc|config)\//;

export interface Surroundings {
  services: readonly Service[];
  hasBooted: boolean;
  /** Whether a person or a program outside is likely to step in. */
  isAttended: boolean;
}

/** Apart from init's own programs, which end a wait only by changing their state, or on the way to the boot's end. */
function mayAct({ services, hasBooted }: Surroundings): Service[] {
  return services.filter(({ state, definition: { program, args } }) => {
    if (state !== 'running' || !isBuiltIn(program)) return state !== 'stopped';
    return args.includes('--zygote') ? !hasBooted : program !== SERVICE_MANAGER;
  });
}

export function canPropertyChange(name: string, surroundings: Surroundings): boolean {
  const daemon = DAEMON.exec(name)?.[1];
  const services = mayAct(surroundings);
  if (daemon) return services.some(({ definition }) => definition.isOneshot || definition.name.startsWith(daemon));
  return services.length > 0 || (surroundings.isAttended && !ANDROIDS.test(name));
}

export function canFileAppear(path: string, surroundings: Surroundings): boolean {
  const isSocket = path.startsWith('/dev/socket/');
  const mayMakeIt = ({ definition: { program, args } }: Service): boolean =>
    isSocket || !(isBuiltIn(program) && args.includes('--zygote'));
  return mayAct(surroundings).some(mayMakeIt) || (surroundings.isAttended && !KERNELS.test(path));
}
