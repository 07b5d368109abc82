// servicemanager: the process that keeps the names of services. They are lost with it.
import { describe } from '../runtime/usage';
import type { BinderConnection } from './binder';
import { type Caller, checkShortText, deadObjectError, FIRST_APPLICATION_UID } from './binder-wire';

const MAX_NAME_LENGTH = 127;

/** With `isShared`, the processes have uids of their own. */
export function createServiceManager(connection: BinderConnection, isShared: boolean): object {
  const services = new Map<string, { object: string; owner: Caller; unlink(): void }>();
  return {
    async addService(caller: Caller, given: unknown, object: string): Promise<void> {
      if (isShared && caller.uid >= FIRST_APPLICATION_UID) throw new Error(`uid ${caller.uid} may not call addService`);
      const name = checkShortText("a service's name", given, MAX_NAME_LENGTH);
      if (name === '') throw new TypeError(`a service cannot be named ${describe(name)}`);
      const owner = await connection.ownerOf(checkShortText('an object', object, 1024));
      if (!owner) throw deadObjectError();
      const holder = services.get(name)?.owner.uid ?? caller.uid;
      if (holder !== caller.uid && caller.uid !== 0) throw new Error(`${describe(name)} belongs to uid ${holder}`);
      services.get(name)?.unlink();
      services.set(name, { object, owner, unlink: connection.linkToDeath(object, () => services.delete(name)) });
    },
    checkService: (_: Caller, name: string) => services.get(name)?.object ?? null,
    listServices: () => [...services].map(([name, { owner }]) => ({ name, pid: owner.pid })),
  };
}
