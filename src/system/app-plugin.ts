// What the zygotes of a booted system do for apps.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { socketPair } from '../linux/unix-socket';
import { openSocket } from '../node/streams';
import { DEBUG_ENABLE_JDWP } from '../protocol/zygote-arguments';
import { BINDER_SOCKET, Root } from '../runtime/root';
import { quote } from '../runtime/wrapper-init';
import type { Launch } from '../zygote/launch';
import { PLAIN_ZYGOTE, type ZygotePlugin } from '../zygote/plugin';
import { resetNicePriority } from '../zygote/preload-identity';
import { BinderConnection } from './binder';
import { readProperties } from './property-area';
import type { Binder } from './types';

/** With both ends in the zygote, so that no app has to compile it. */
async function attach(root: string): Promise<void> {
  const sockets = socketPair().map((fd) => openSocket(fd, true, true));
  const [near, far] = sockets.map((socket) => new BinderConnection(socket)) as [BinderConnection, BinderConnection];
  const { name } = far.offer({ attach: (_: unknown, thread: Binder) => thread.call('bind', { main: '/' }) });
  await near.call(name, 'attach', [near.offer({ bind: () => new Root(root).resolve(BINDER_SOCKET) })]);
  await Promise.all(sockets.map((socket) => once(socket.destroy(), 'close')));
}

/** Android's zygote applies these after its checks, so they hold whoever asks. */
function applyProperties(root: Root, { request }: Launch): void {
  if (request.niceName === 'system_server' || request.startChildZygote || request.extension?.channel) return;
  const properties = readProperties(root);
  if (properties.get('ro.debuggable') === '1') request.runtimeFlags |= DEBUG_ENABLE_JDWP;
  const wrapper = request.niceName === undefined ? '' : properties.get(`wrap.${request.niceName}`);
  const inRoot = (path: string): string => (existsSync(root.resolve(path)) ? quote(root.resolve(path)) : path);
  if (wrapper) request.invokeWith ??= wrapper.replace(/^\/\S+/, inRoot);
}

export function pluginForApps(root: string): ZygotePlugin {
  const files = new Root(root);
  const admit = (launch: Launch): void => {
    PLAIN_ZYGOTE.admit(launch);
    resetNicePriority();
    applyProperties(files, launch);
  };
  const rehearse = (isInChild: boolean): unknown => {
    PLAIN_ZYGOTE.rehearse(isInChild);
    return isInChild || attach(root);
  };
  return { ...PLAIN_ZYGOTE, rehearse, admit };
}
