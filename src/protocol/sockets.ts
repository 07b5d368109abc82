export const PRIMARY_SOCKET_NAME = 'zygote';

export function poolSocketName(socketName: string): string {
  return socketName === PRIMARY_SOCKET_NAME ? 'usap_pool_primary' : 'usap_pool_secondary';
}

/** The variable in which init hands over a socket's descriptor. */
export function socketVariable(socketName: string): string {
  return `ANDROID_SOCKET_${socketName.replace(/[^a-zA-Z0-9]/g, '_')}`;
}
