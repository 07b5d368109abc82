// A process's way to the ServiceManager and the properties of the system that it runs in.
import { setTimeout as sleep } from 'node:timers/promises';
import { close } from '../linux/descriptors';
import { connect, peerCredentials } from '../linux/unix-socket';
import { openSocket } from '../node/streams';
import { BINDER_SOCKET, type Root } from '../runtime/root';
import { BinderConnection } from './binder';
import { CONTEXT_MANAGER } from './binder-wire';
import { readProperties } from './property-area';
import type { Binder, Context, ServiceManager, SystemProperties } from './types';

const GET_SERVICE_WAIT_MS = 5000;
const GET_SERVICE_POLL_MS = 10;

function connectToInit(root: Root): { fd: number; pid: number } {
  let fd: number;
  try {
    fd = connect(root.resolve(BINDER_SOCKET));
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code !== 'ENOENT' && code !== 'ECONNREFUSED') throw cause;
    throw new Error(`no system is running in ${root.folder}. Start one with "zygote boot".`, { cause });
  }
  const { pid, uid } = peerCredentials(fd);
  if (uid === 0 || uid === process.geteuid?.() || process.geteuid?.() === 0) return { fd, pid };
  close(fd);
  throw new Error(`the system in ${root.folder} is run by uid ${uid}, which is neither root nor you`);
}

export class SystemContext implements Context {
  readonly root: string;
  readonly initPid: number;
  readonly connection: BinderConnection;
  readonly serviceManager: ServiceManager;
  readonly properties: SystemProperties;

  constructor(readonly files: Root) {
    const { fd, pid } = connectToInit(files);
    const connection = new BinderConnection(openSocket(fd, true, true));
    const manager = connection.refer(CONTEXT_MANAGER);
    const checkService = async (name: string): Promise<Binder | null> => {
      const object = await manager.call<string | null>('checkService', name);
      return object === null ? null : connection.refer(object);
    };
    this.root = files.folder;
    this.initPid = pid;
    this.connection = connection;
    this.serviceManager = {
      addService: async (name, service) => manager.call('addService', name, connection.offer(service)),
      checkService,
      async getService(name) {
        for (const deadline = performance.now() + GET_SERVICE_WAIT_MS; ; await sleep(GET_SERVICE_POLL_MS)) {
          const found = await checkService(name);
          if (found || performance.now() > deadline) return found;
        }
      },
      listServices: async () => (await this.describeServices()).map(({ name }) => name),
      binder: (object) => connection.offer(object),
    };
    this.properties = {
      get: (name) => readProperties(files).get(name) ?? '',
      set: (name, value) => manager.call('setProperty', name, value),
    };
  }

  async describeServices(): Promise<{ name: string; pid: number }[]> {
    const services = await this.connection.call<{ name: string; pid: number }[]>(CONTEXT_MANAGER, 'listServices', []);
    return services.sort((first, second) => (first.name < second.name ? -1 : 1));
  }

  async getServiceOrThrow(name: string): Promise<Binder> {
    const service = await this.serviceManager.getService(name);
    if (!service) throw new Error(`No service published for: ${name}`);
    return service;
  }

  /** Only what user code is promised. */
  get publicFace(): Context {
    return { root: this.root, serviceManager: this.serviceManager, properties: this.properties };
  }
}
