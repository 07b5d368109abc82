// A refusal names the package that has started what is left, and the cure that it gives works.
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { root, runtimePath, scratch, start } from '../helpers/processes.mjs';

const get =
  "await new Promise((done) => require('node:http').get(process.env.URL, (reply) => reply.resume().on('end', done)));";
const transport = "require('pino')({ transport: { target: 'pino/file', options: { destination: '/dev/null' } } })";
const compile = `const esbuild = require(${JSON.stringify(join(root, 'node_modules/esbuild'))}); await esbuild.transform('a'); esbuild.transformSync('a');`;

async function tryWarmUp(code) {
  const server = createServer({ keepAliveTimeout: 60_000 }, (_, response) => response.end()).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  const cwd = scratch({
    'warm.cjs': `module.exports = async () => { ${code} };`,
    'node_modules/outer/index.js': "require('ticker');",
    'node_modules/ticker/index.js': 'setInterval(() => {}, 1e6);',
  });
  for (const name of ['sharp', 'pino'])
    symlinkSync(join(root, 'test/tools/node_modules', name), join(cwd, 'node_modules', name));
  const env = { ...process.env, URL: `http://127.0.0.1:${server.address().port}/` };
  return start({ cwd, env, warmup: './warm.cjs', pool: false, log: 'error' }).then(
    ({ backend }) => backend,
    ({ message }) => message,
  );
}

test.for([
  [
    'sharp',
    "await require('sharp')({ create: { width: 900, height: 900, channels: 3, background: 'red' } }).resize(99).png().toBuffer();",
    /"sharp" started \d+ threads?\. .*process no image before the fork/,
    "require('sharp');",
  ],
  [
    'esbuild',
    compile,
    /"esbuild" started 1 helper, 1 Worker\. .*await esbuild\.stop\(\)/,
    `${compile} await esbuild.stop();`,
  ],
  [
    'a pino transport',
    // pino ends the thread of a logger that has been collected.
    `globalThis.logger = ${transport};`,
    /"pino" started 1 Worker\. .*afterFork/,
    `require('pino'); require(${JSON.stringify(runtimePath)}).afterFork(() => void ${transport});`,
  ],
  [
    'an agent',
    get,
    /warm\.cjs. left 1 socket .*\. A keep-alive agent .*http\.globalAgent\.destroy\(\)/,
    `${get} require('node:http').globalAgent.destroy();`,
  ],
  [
    'fetch',
    'await (await fetch(process.env.URL)).text();',
    /started 1 HTTP connection\. .*connection: 'close'/,
    "await (await fetch(process.env.URL, { headers: { connection: 'close' } })).text();",
  ],
  ["a dependency's timer", "require('outer');", /left 1 timer behind\. "ticker" started 1 timer\. Leave it out/, ''],
])('%s', async ([, code, refusal, cured]) => {
  expect(await Promise.all([code, cured].map(tryWarmUp))).toEqual([expect.stringMatching(refusal), 'fork']);
});
