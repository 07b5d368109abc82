// One client process. It makes the requests that it is told to, and says what came of each.
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { connect } from '../../dist/index.mjs';

const JOB = fileURLToPath(new URL('job.cjs', import.meta.url));
/** More than a pooled child looks at, so it has to hand the connection to the zygote. */
const PADDING = 'x'.repeat(70_000);

const zygote = await connect(process.argv[2]);

const KINDS = {
  call: ({ id, delay }, env) => zygote.call(JOB, 'answer', [id, delay], { env }),
  large: ({ id, delay }, env) => zygote.call(JOB, 'answer', [id, delay], { env: { PADDING, ...env } }),
  fail: ({ id }, env) =>
    zygote.call(JOB, 'fail', [id], { env }).catch((error) => error.answer ?? Promise.reject(error)),
  hang: ({ id, delay }, env) => zygote.call(JOB, 'hang', [id], { env, timeout: 1 + 20 * delay }),
  async fork({ id, delay }, env) {
    const child = await zygote.fork(JOB, [id], { env, stdio: ['ignore', 'pipe', 'inherit'] });
    let answer;
    child.on('message', (message) => {
      answer = message;
    });
    child.send({ id, delay });
    const [output, { code, signal }] = await Promise.all([text(child.stdout), child.exited]);
    if (code !== 0) throw Object.assign(new Error(`ended with ${signal ?? code}`), { code: 'exited', signal });
    return { pid: child.pid, ids: [...answer.ids, output] };
  },
};

process.on('message', async (request) => {
  const { id, pause } = request;
  if (pause > 0) await sleep(pause);
  KINDS[request.kind](request, { CHAOS_ID: id }).then(
    (answer) => process.send({ id, answer }),
    ({ code, signal, message }) => process.send({ id, error: { code, signal, message } }),
  );
});
process.on('disconnect', () => process.exit());
process.send('ready');
