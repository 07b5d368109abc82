import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BACKENDS, scratch, start } from '../helpers/processes.mjs';

const FILES = {
  'job.js': `exports.pid = () => process.send('hello') && process.pid;
    exports.fail = () => { throw new Error('no'); };
    exports.sendAtExit = () => void process.on('exit', () => process.send('leaving'));
    exports.crash = () => {
      for (let n = 0; n < 3000; n++) process.send([n, 'x'.repeat(1000)]);
      process.kill(process.pid, 'SIGKILL');
    };
    exports.misuse = async () => {
      const refusals = [undefined, { f() {} }].map((message) => { try { process.send(message); } catch (error) { return error.message; } });
      const sent = await new Promise((resolve) => process.send(1, resolve));
      process.disconnect();
      return [...refusals, sent, process.connected, (await new Promise((resolve) => process.send(2, resolve))).code];
    };`,
  'script.js': "console.log('out'); process.send('hello'); process.exitCode = 3;",
};

describe.each(BACKENDS)('%s', (backend) => {
  const storage = new AsyncLocalStorage();
  const begin = async () => [await storage.run('start', start, { backend, pool: 2, concurrency: 1 }), scratch(FILES)];

  test("each job's start and end are published once, in its caller's context", async () => {
    const [zygote, cwd] = await begin();
    const seen = [];
    for (const when of ['start', 'end']) {
      const listener = ({ zygote: owner, ...job }) =>
        owner === zygote && seen.push({ when, in: storage.getStore(), ...job });
      subscribe(`zygote:job:${when}`, listener);
      onTestFinished(() => unsubscribe(`zygote:job:${when}`, listener));
    }
    const call = (name) => storage.run(name, () => zygote.call('./job.js', name, [], { cwd }).catch((error) => error));
    const [pid, error] = await Promise.all([call('pid'), call('fail')]);
    const child = await storage.run('script', () => zygote.fork('./script.js', { cwd, stdio: 'ignore' }));
    await zygote.drain();
    expect(seen).toMatchObject([
      { when: 'start', in: 'pid', kind: 'call', module: './job.js', name: 'pid', pid, pooled: true },
      { when: 'end', in: 'pid', pid, result: pid },
      { when: 'start', in: 'fail', name: 'fail' },
      { when: 'end', in: 'fail', error },
      { when: 'start', in: 'script', kind: 'fork', pid: child.pid },
      { when: 'end', in: 'script', status: { code: 3, signal: null }, error: undefined },
    ]);
    expect(seen[2].queuedMs).toBeGreaterThan(seen[0].queuedMs);
  });

  test("callbacks run in their caller's context", async () => {
    const [zygote, cwd] = await begin();
    const contextsOf = async () => {
      const seen = [];
      const note = () => seen.push(storage.getStore());
      await zygote.call('./job.js', 'pid', [], { cwd, onMessage: note });
      const child = await zygote.fork('./script.js', { cwd, stdio: 'pipe' });
      const events = [
        [child, 'message'],
        [child, 'disconnect'],
        [child, 'exit'],
        [child.stdout, 'data'],
      ];
      await Promise.all(
        events.map(([emitter, name]) => new Promise((resolve) => emitter.once(name, () => resolve(note())))),
      );
      return seen;
    };
    const all = await Promise.all(['a', 'b', undefined].map((name) => storage.run(name, contextsOf)));
    expect(all).toEqual(['a', 'b', undefined].map((name) => Array(5).fill(name)));
  });

  test('no message is lost to an exit or a crash, and process.send is as in a child process', async () => {
    const [zygote, cwd] = await begin();
    const heard = [];
    const job = zygote.proxy('./job.js', { cwd, onMessage: (message) => heard.push(message) });
    await job.sendAtExit();
    expect(heard.splice(0)).toEqual(['leaving']);
    await expect(job.crash()).rejects.toMatchObject({ signal: 'SIGKILL' });
    expect(heard.splice(0).map(([n]) => n)).toEqual([...Array(3000).keys()]);
    expect([await job.misuse(), heard]).toEqual([
      ['a message cannot be undefined', expect.stringContaining('message.f'), null, false, 'ERR_IPC_CHANNEL_CLOSED'],
      [1],
    ]);
  });
});
