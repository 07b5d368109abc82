// A job for `fork`, which does what its first argument says.
const node = globalThis.process;
const send = (message) => (node ? node.send(message) : postMessage(message));
const listen = (listener) =>
  node ? node.on('message', listener) : addEventListener('message', ({ data }) => listener(data));

export function main([mode, ...args]) {
  if (mode === 'args') send(args);
  if (mode === 'echo') listen(send);
  if (mode === 'throw') throw new Error('uncaught');
  while (mode === 'spin');
}

if (node) main(node.argv.slice(2));
