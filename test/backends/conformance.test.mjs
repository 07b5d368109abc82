// What every backend does alike. A scenario runs where its backend does, and so uses nothing but its argument.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchBrowser } from '../helpers/browser.mjs';
import { BACKENDS } from '../helpers/processes.mjs';
import { inNode, inPage } from './stages.mjs';

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

describe.each([...BACKENDS, 'worker'])('%s', (backend) => {
  const conforms = (name, scenario, expected) =>
    test(name, async (context) => {
      const result = await (backend === 'worker' ? inPage(context, browser, scenario) : inNode(backend, scenario));
      expect(result).toEqual(expected);
    });
  const holding = (text) => expect.stringContaining(text);
  const errorWith = (fields) => expect.objectContaining(fields);

  conforms(
    'each job gets a fresh child that has done the preload and the warm-up',
    async ({ start, url }) => {
      const zygote = await start({ preload: [url('library.mjs')], warmup: url('warmup.mjs'), pool: 2 });
      const uses = await Promise.all([1, 2, 3, 4, 5].map(() => zygote.call(url('job.mjs'), 'use')));
      return [zygote.backend, ...uses];
    },
    [backend, ...Array(5).fill({ uses: 1, wasPreloaded: true, warmedUp: true, hooks: 1 })],
  );

  conforms(
    'no two children share random numbers',
    async ({ start, url }) => {
      const zygote = await start({ preload: [url('job.mjs')] });
      const values = await Promise.all([1, 2, 3].map(() => zygote.call(url('job.mjs'), 'random')));
      return new Set(values.flat()).size;
    },
    6,
  );

  conforms(
    'WASM and other files are preloaded, and a missing entry is no error',
    async ({ start, url, name }) => {
      const zygote = await start({ preload: ['absent.mjs', 'add.wasm', 'text.txt'].map(name), pool: 1, log: 'silent' });
      return [
        await zygote.call(url('job.mjs'), 'add', [name('add.wasm'), 2, 3]),
        await zygote.call(url('job.mjs'), 'read', [name('text.txt')]),
      ];
    },
    [5, 'some text'],
  );

  conforms(
    'a list is read however it was saved',
    async ({ start, url }) => {
      const zygote = await start({ preload: url('utf16-list'), pool: 1 });
      return (await zygote.call(url('job.mjs'), 'use')).wasPreloaded;
    },
    true,
  );

  conforms(
    'an entry that throws stops the start',
    ({ start, url, failure }) => failure(start({ preload: [url('broken.mjs')], log: 'silent' })),
    errorWith({ code: 'ERR_ZYGOTE_PRELOAD', message: holding('broken.mjs. '), cause: 'it is broken' }),
  );

  conforms(
    'a lazy zygote preloads when it is asked to',
    async ({ start, url }) => {
      const zygote = await start({ preload: [url('library.mjs')], lazyPreload: true, pool: 1 });
      const wasPreloaded = async () => (await zygote.call(url('job.mjs'), 'use')).wasPreloaded;
      return [await wasPreloaded(), await zygote.preload(), await wasPreloaded(), await zygote.preload()];
    },
    [false, true, true, false],
  );

  conforms(
    'arguments and results are structured clones, taken at the call',
    async ({ start, url }) => {
      const zygote = await start({ pool: false });
      const args = [undefined, 2n ** 70n, new Map([[1, new Date(5)]]), Int16Array.of(-1), 'é'.repeat(1e6), {}];
      args[5].self = args[5];
      const called = zygote.call(url('job.mjs'), 'echo', args);
      args[3][0] = 7;
      const [nothing, big, map, numbers, text, cycle] = await called;
      return [nothing, String(big), map.get(1).getTime(), numbers[0], text === args[4], cycle.self === cycle];
    },
    [undefined, '1180591620717411303424', 5, -1, true, true],
  );

  conforms(
    "a job's error comes with its class, stack, fields and cause",
    async ({ start, url, failure }) => {
      const zygote = await start();
      return Promise.all(
        ['fail', 'failLater', 'rejectLater'].map((name) => failure(zygote.call(url('job.mjs'), name))),
      );
    },
    [
      errorWith({
        type: 'RangeError',
        code: 'E_FAR',
        cause: 'inner',
        stack: expect.stringMatching(/at .*job\.mjs:\d+/),
      }),
      errorWith({ message: 'too far' }),
      errorWith({ message: 'unhandled' }),
    ],
  );

  conforms(
    'views keep their offsets and share what they shared, and a Blob keeps its bytes',
    async ({ start, url }) => {
      const buffer = Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8).buffer;
      const args = [new Float32Array(2), new Uint16Array(buffer, 2, 1), new DataView(buffer, 4), buffer];
      args.push(new Map([['file', new File(['text'], 'a.txt', { type: 'text/plain', lastModified: 5 })]]));
      const [floats, words, view, whole, map] = await (await start()).call(url('job.mjs'), 'echo', args);
      const file = map.get('file');
      return [
        [floats.byteOffset, floats.buffer.byteLength, words.byteOffset, view.byteOffset, view.getUint8(0)],
        [words.buffer === whole, view.buffer === whole],
        [file.name, file.type, file.lastModified, await file.text()],
      ];
    },
    [
      [0, 8, 2, 4, 5],
      [true, true],
      ['a.txt', 'text/plain', 5, 'text'],
    ],
  );

  conforms(
    'a part that cannot be cloned is named by its path',
    async ({ start, url, failure }) => {
      const zygote = await start();
      const args = [1, { 'a b': new Map([[1, Promise.resolve()]]) }];
      return Promise.all([['listFiles'], ['echo', args]].map((call) => failure(zygote.call(url('job.mjs'), ...call))));
    },
    [
      errorWith({ message: holding('result.files[2] is an object (URL), which could not be cloned') }),
      errorWith({ message: holding('args[1]["a b"].values()[0] is an object (Promise)') }),
    ],
  );

  conforms(
    'an error loses only the parts that cannot be cloned',
    async ({ start, url }) => {
      const error = await (await start()).call(url('job.mjs'), 'failRichly').catch((thrown) => thrown);
      const { error: inner, owner, ...response } = error.response;
      return [
        [error.constructor.name, error.name, error instanceof TypeError, Object.keys(error), error.hidden],
        [response, owner === error, inner.code, inner.cause.message],
      ];
    },
    [
      ['Refused', 'TypeError', true, ['response'], 7],
      [{ status: 404, list: [1, undefined, 3] }, true, 'E_FAR', 'inner'],
    ],
  );

  conforms(
    'a call that cannot answer says why',
    async ({ start, url, failure }) => {
      const zygote = await start();
      const calls = [['leave'], ['uncloneable'], ['echo', [() => {}]], ['absent']];
      return Promise.all([
        ...calls.map((call) => failure(zygote.call(url('job.mjs'), ...call))),
        failure(zygote.call(url('absent.mjs'), 'f')),
      ]);
    },
    [
      errorWith({ code: 'ERR_ZYGOTE_CHILD_EXITED', message: holding('exited with code 0 before leave()') }),
      errorWith({ message: holding('the result of uncloneable cannot be sent back') }),
      errorWith({ message: holding('the arguments of echo cannot be sent') }),
      errorWith({ message: holding('exports no function "absent". It has: add, echo') }),
      errorWith({ message: holding('absent.mjs') }),
    ],
  );

  conforms(
    'a timeout and an abort end a call in a loop, and the queue goes on',
    async ({ start, url, failure, until }) => {
      const zygote = await start({ concurrency: 1 });
      const timed = await failure(zygote.call(url('job.mjs'), 'spin', [], { timeout: 100 }));
      await until(() => zygote.stats().running === 0);
      const [first, second] = [new AbortController(), new AbortController()];
      const calls = [first, second].map(({ signal }) =>
        zygote.call(url('job.mjs'), 'spin', [], { signal }).catch(String),
      );
      const last = zygote.call(url('job.mjs'), 'echo', ['last']);
      await until(() => zygote.stats().running === 1);
      const { queued } = zygote.stats();
      second.abort('waiting');
      first.abort('running');
      return [timed.code, queued, ...(await Promise.all([...calls, last]))];
    },
    ['ETIMEDOUT', 2, 'running', 'waiting', ['last']],
  );

  conforms(
    'close rejects running, waiting and later calls, and kills children',
    async ({ start, url, failure, until }) => {
      const zygote = await start({ concurrency: 1 });
      const child = await zygote.fork(url('script.mjs'), ['spin']);
      const calls = ['spin', 'echo'].map((name) => failure(zygote.call(url('job.mjs'), name)));
      await until(() => zygote.stats().running === 2);
      await zygote.close();
      calls.push(failure(zygote.call(url('job.mjs'), 'echo')));
      return [(await child.exited).signal, ...(await Promise.all(calls)).map(({ code }) => code)];
    },
    ['SIGKILL', ...Array(3).fill('ERR_ZYGOTE_CLOSED')],
  );

  conforms(
    'a forked job gets its arguments, and its message waits for a listener',
    async ({ start, url }) => {
      const child = await (await start()).fork(url('script.mjs'), ['args', '', 'a\n1\n--get-pid', '--', 'ü😀']);
      return [await child.exited, await new Promise((resolve) => child.once('message', resolve)), child.kill()];
    },
    [{ code: 0, signal: null }, ['', 'a\n1\n--get-pid', '--', 'ü😀'], false],
  );

  conforms(
    'messages go both ways in order, and disconnect lets the child end',
    async ({ start, url }) => {
      const child = await (await start()).fork(url('script.mjs'), ['echo']);
      const events = [];
      for (const message of [1, { two: [2] }, 'three']) child.send(message);
      child.on('message', (message) => events.push(message) === 3 && child.disconnect());
      child.on('disconnect', () => events.push('disconnect'));
      events.push(await new Promise((resolve) => child.on('exit', resolve)));
      return [...events, child.connected, child.send('late')];
    },
    [1, { two: [2] }, 'three', 'disconnect', 0, false, false],
  );

  conforms(
    'a forked job ends by its own error, by kill or by abort',
    async ({ start, url, quiet }) => {
      const zygote = await start();
      const controller = new AbortController();
      const children = [
        await zygote.fork(url('script.mjs'), ['throw'], quiet),
        await zygote.fork(url('script.mjs'), ['spin']),
        await zygote.fork(url('script.mjs'), ['spin'], { signal: controller.signal, killSignal: 'SIGHUP' }),
      ];
      children[1].kill();
      controller.abort();
      const endings = await Promise.all(
        children.map(({ exited }) => exited.then(({ code, signal }) => code ?? signal)),
      );
      return [...endings, ...children.map(({ reason }) => reason?.name)];
    },
    [1, 'SIGTERM', 'SIGHUP', undefined, undefined, 'AbortError'],
  );

  conforms(
    'stats count jobs and pool hits, and time them',
    async ({ start, url, until }) => {
      const all = [];
      for (const pool of [4, false]) {
        const zygote = await start({ pool });
        const before = zygote.stats().startMs;
        await zygote.call(url('job.mjs'), 'leaveTimer');
        await zygote.call(url('job.mjs'), 'fail').catch(() => {});
        await until(() => zygote.stats().running === 0);
        const { started, pooled, succeeded, failed, startMs, totalMs } = zygote.stats();
        all.push([before, started, pooled, succeeded, failed, 0 < startMs.p50 && startMs.max < totalMs.max]);
      }
      return all;
    },
    [2, 0].map((pooled) => [null, 2, pooled, 1, 1, true]),
  );

  conforms(
    "a proxy's methods are calls with its options, and it can be awaited and printed",
    async ({ start, url, failure }) => {
      const zygote = await start({ pool: 2 });
      const job = await zygote.proxy(url('job.mjs'));
      const { echo } = job;
      const timed = await failure(zygote.proxy(url('job.mjs'), { timeout: 100 }).spin());
      const absent = await failure(job.absent());
      return [await echo(1, 'two'), echo === job.echo, `${job}`, JSON.stringify(job), timed.code, absent.message];
    },
    [[1, 'two'], true, '[object Object]', '{}', 'ETIMEDOUT', holding('exports no function "absent"')],
  );

  conforms(
    'onMessage hears every message in order before the call settles, however that is',
    async ({ start, url }) => {
      const zygote = await start({ pool: 2 });
      const hear = async (name, args) => {
        const heard = [];
        const onMessage = (message) => heard.push(message);
        heard.push(await zygote.call(url('job.mjs'), name, args, { onMessage }).catch(({ code }) => code));
        return heard;
      };
      const many = await hear('report', [2000]);
      const inOrder = many.slice(0, 2000).every(({ step, when }, index) => step === index && when.getTime() === index);
      const unheard = await zygote.call(url('job.mjs'), 'report', [2000]);
      return [
        inOrder,
        many.slice(2000),
        unheard,
        await hear('reportThen', ['fail']),
        await hear('reportThen', ['leave']),
      ];
    },
    [true, ['last', 'done'], 'done', ['before', 'E_FAR'], ['before', 'ERR_ZYGOTE_CHILD_EXITED']],
  );

  conforms(
    'an onMessage that throws ends the job, and rejects the call',
    async ({ start, url, failure }) => {
      const job = (await start({ pool: 2 })).proxy(url('job.mjs'), { onMessage: (message) => message.no.such });
      return [(await failure(job.reportThen('spin'))).type, (await failure(job.report(0))).type];
    },
    ['TypeError', 'TypeError'],
  );

  conforms(
    'a call past maxQueue is refused at once, and one that has settled makes room',
    async ({ start, url, failure }) => {
      const zygote = await start({ pool: 2, concurrency: 1, maxQueue: 1 });
      const job = zygote.proxy(url('job.mjs'));
      const [first, second] = [job.echo(1), job.echo(2)];
      const refused = await failure(job.echo(3));
      const { started } = zygote.stats();
      await first;
      const results = await Promise.all([second, job.echo(4)]);
      results.push(...(await Promise.all([job.echo(5), job.echo(6)])));
      return [refused, started, zygote.stats().refused, results.flat()];
    },
    [errorWith({ code: 'ERR_ZYGOTE_QUEUE_FULL', message: holding('maxQueue 1') }), 0, 1, [2, 4, 5, 6]],
  );

  conforms(
    'drain waits for calls, for those that follow from them and for children, and ends nothing',
    async ({ start, url }) => {
      const zygote = await start({ pool: 2, concurrency: 1 });
      await zygote.drain();
      const job = zygote.proxy(url('job.mjs'));
      const events = [];
      const child = await zygote.fork(url('script.mjs'), ['echo']);
      child.exited.then(({ code }) => events.push(code));
      job.fail().catch(({ code }) => events.push(code));
      job.echo('queued').then(([text]) => events.push(text) && child.disconnect());
      child.exited.then(() => job.echo('chained')).then(([text]) => events.push(text));
      await zygote.drain();
      const { running, queued } = zygote.stats();
      return [[...events], running, queued, await job.echo('still open')];
    },
    [['E_FAR', 'queued', 0, 'chained'], 0, 0, ['still open']],
  );

  const lacking = {
    fork: ['transfer'],
    spawn: ['uid', 'gid', 'transfer'],
    worker: ['cwd', 'env', 'stdio', 'uid', 'gid', 'niceName', 'maxMemory'],
  };
  conforms(
    'what the backend cannot do is refused by name',
    async ({ start, url, failure }) => {
      const zygote = await start({ pool: 1 });
      const refusals = [];
      // No backend takes these values, so nothing runs.
      for (const name of ['cwd', 'env', 'stdio', 'uid', 'gid', 'niceName', 'transfer', 'maxMemory'])
        refusals.push((await failure(zygote.call(url('job.mjs'), 'echo', [], { [name]: -1 }))).message);
      return refusals.filter((message) => message.includes('cannot honour'));
    },
    lacking[backend].map((name) => `the ${backend} backend cannot honour the option "${name}"`),
  );
});
