// What Binder's driver asks of init: properties, and the service servicemanager.
import type { DriverOwner } from './binder-driver';
import type { Init } from './init';
import { SERVICE_MANAGER } from './programs';
import { Service } from './service';
import { defineService } from './service-definition';

/** For a root that has no such service. */
function defineServiceManager(init: Init): Service {
  const name = init.services.has('servicemanager') ? 'servicemanager.builtin' : 'servicemanager';
  const onRestart = init.services.has('zygote') ? [{ words: ['restart', 'zygote'], origin: 'init' }] : [];
  const options = { classes: ['core'], user: 'system', groups: ['system'], onRestart };
  const service = new Service({ ...defineService([name, SERVICE_MANAGER], 'init'), ...options }, init);
  init.services.set(name, service);
  return service;
}

export function asDriverOwner(init: Init): DriverOwner {
  const managers = (): Service[] =>
    [...init.services.values()].filter(({ definition }) => definition.program === SERVICE_MANAGER);
  return {
    setProperty: (name, value) => init.setProperty(name, value),
    needServiceManager() {
      const [service = defineServiceManager(init)] = managers();
      if (!service.wasEverStarted) service.start();
    },
    isServiceManager: (pid) => managers().some((service) => service.pid === pid),
  };
}
