import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { dial, frame, serve } from '../helpers/wire.mjs';

const REQUEST_DEADLINE_MS = 5000;

test('a request that has come in time is served, though the zygote gets no CPU until after its deadline', async () => {
  const server = await serve(['--pool', '0']);
  const [client, bystander] = [await dial(server.socket), await dial(server.socket)];
  // More than the zygote reads in one round.
  const request = frame(['--runtime-args', 'zygote.Empty', 'x'.repeat(100_000)]);
  client.socket.write(request.slice(0, 10));
  for (let round = 0; round < 2; round++) await bystander.askText(['--get-pid']);
  server.child.kill('SIGSTOP');
  client.socket.write(request.slice(10));
  await sleep(REQUEST_DEADLINE_MS + 100);
  server.child.kill('SIGCONT');
  expect(await client.read(5)).toHaveLength(5);
});
