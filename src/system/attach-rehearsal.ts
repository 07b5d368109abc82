// An app's attach, with both ends in the zygote, so that no app has to compile it.
import { once } from 'node:events';
import { socketPair } from '../linux/unix-socket';
import { openSocket } from '../node/streams';
import { BINDER_SOCKET, Root } from '../runtime/root';
import { PLAIN_ZYGOTE, type ZygotePlugin } from '../zygote/plugin';
import { BinderConnection } from './binder';
import type { Binder } from './types';

async function attach(root: string): Promise<void> {
  const sockets = socketPair().map((fd) => openSocket(fd, true, true));
  const [near, far] = sockets.map((socket) => new BinderConnection(socket)) as [BinderConnection, BinderConnection];
  const { name } = far.offer({ attach: (_: unknown, thread: Binder) => thread.call('bind', { main: '/' }) });
  await near.call(name, 'attach', [near.offer({ bind: () => new Root(root).resolve(BINDER_SOCKET) })]);
  await Promise.all(sockets.map((socket) => once(socket.destroy(), 'close')));
}

export function pluginForApps(root: string): ZygotePlugin {
  const rehearse = (isInChild: boolean): unknown => {
    PLAIN_ZYGOTE.rehearse(isInChild);
    return isInChild || attach(root);
  };
  return { ...PLAIN_ZYGOTE, rehearse };
}
