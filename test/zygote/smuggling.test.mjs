// Whatever a caller's strings hold, they make one request or none.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { api, run, runtimePath } from '../helpers/processes.mjs';
import { pick, randomText, seededRandom } from '../helpers/random.mjs';
import { frame, serve } from '../helpers/wire.mjs';

const ROUNDS = 40;
const SECOND = frame(['--runtime-args', 'zygote.Empty']);
const OPTIONS = ['--setuid=1', '--invoke-with', '--signal=9', '--extension={}', '--', '","cwd":"', '"}'];
const HARMLESS = [...OPTIONS, '\\', '\\n', '\u2028', '\u0085', '\u010a', '\v', '😀', ' ', '=', '1'];
const PIECES = [...HARMLESS, '\n', '\r', '\r\n', `\n${SECOND}`, `\r${SECOND.replaceAll('\n', '\r')}`, '\0'];

const JOB = `const { niceName, uid, invokeWith } = require(${JSON.stringify(runtimePath)}).forkRequest();
  console.log(JSON.stringify({ args: process.argv.slice(2), env: process.env, cwd: process.cwd(), niceName, uid, invokeWith }));`;

/** Each puts a text into one part of a request. `refused` matches what that part cannot carry. */
const PARTS = {
  argument: { refused: /\0/, make: (text) => ({ args: [text, text] }) },
  'env value': { refused: /\0/, make: (text) => ({ env: { A: text } }) },
  'env name': { refused: /\0/, make: (text) => ({ env: { [`A${text.replaceAll('=', '')}`]: 'a' } }) },
  'nice name': { refused: /[\0\n\r]/, make: (text) => ({ niceName: `a${text}` }) },
  cwd: {
    refused: /\0/,
    make(text, folder) {
      const cwd = join(folder, `a${text}`);
      if (!text.includes('\0')) mkdirSync(cwd, { recursive: true });
      return { cwd };
    },
  },
};

test.for(Object.keys(PARTS))('no %s makes a second request or another option', async (name) => {
  const { refused, make } = PARTS[name];
  const server = await serve(['--pool', '1'], { 'job.js': JOB });
  const zygote = await api.connect(server.socket);
  onTestFinished(() => zygote.close());
  const random = seededRandom(name.length);
  const texts = [
    ...PIECES,
    ...Array.from({ length: ROUNDS }, () => randomText(random, pick(random, [HARMLESS, PIECES]), 5)),
  ];
  const pids = [];
  const send = async (text) => {
    const { args, ...options } = { args: [], env: {}, cwd: server.folder, ...make(text, server.folder) };
    const running = run(zygote, join(server.folder, 'job.js'), args, options);
    if (refused.test(text)) return expect(running, JSON.stringify(text)).rejects.toThrow(/NUL|Embedded/);
    const { stdout, pid } = await running;
    expect(JSON.parse(stdout)).toEqual({ args, ...options, uid: process.getuid() });
    pids.push(pid);
  };
  // Three at once are more than the pool has, so the zygote reads some itself.
  while (texts.length > 0) await Promise.all(texts.splice(0, 3).map(send));
  for (const pid of pids) await server.logged(`Process ${pid} exited`);
  expect(server.log.match(/Process \d+ exited/g)).toHaveLength(pids.length);
  expect(server.log).not.toMatch(/Exception|Closing the connection/);
});
