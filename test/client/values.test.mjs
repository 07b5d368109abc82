import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { root, scratch, start } from '../helpers/processes.mjs';

const axiosPath = createRequire(join(root, 'test/tools/')).resolve('axios');

test.each(['fork', 'spawn'])('an axios error has the response that it has in plain Node, on %s', async (backend) => {
  const server = createServer((_, response) => {
    response.sendDate = false;
    response.writeHead(404, { 'content-type': 'application/json', 'x-id': '7' }).end('{"missing":["a"]}');
  });
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/`;
  const cwd = scratch({
    'job.js': `exports.get = (url) => require(${JSON.stringify(axiosPath)}).get(url, { proxy: false });`,
  });
  const zygote = await start({ backend, pool: 1 });
  const see = ({ constructor: { name: type }, name, message, code, isAxiosError, config, response }) => [
    [type, name, message, code, isAxiosError, config.url, response.config === config],
    [response.status, response.data, { ...response.headers }],
  ];
  const plain = await createRequire(`${cwd}/`)('./job.js').get(url).catch(see);
  expect(plain[1]).toMatchObject([404, { missing: ['a'] }, { 'x-id': '7' }]);
  expect(await zygote.call('./job.js', 'get', [url], { cwd }).catch(see)).toEqual(plain);
});

test.each(['fork', 'spawn'])('on %s, advanced messages hold only their own bytes or are refused', async (backend) => {
  const cwd = scratch({
    'job.js': `process.once('message', ([floats, bytes]) => process.send([floats.buffer.byteLength, floats, bytes]));`,
  });
  const child = await (await start({ backend, pool: 1 })).fork('./job.js', { cwd, serialization: 'advanced' });
  expect(() => child.send({ files: [new Blob(['a'])] })).toThrow('message.files[0] is an object (Blob)');
  child.send([Float32Array.of(1, 2), Buffer.from('a')]);
  const [[size, floats, bytes]] = await once(child, 'message');
  expect([floats, bytes]).toEqual([Float32Array.of(1, 2), Buffer.from('a')]);
  expect([floats.buffer.byteLength, bytes.buffer.byteLength]).toEqual([8, 1]);
  // On spawn, Node itself writes what goes to the child.
  if (backend === 'fork') expect(size).toBe(8);
});
