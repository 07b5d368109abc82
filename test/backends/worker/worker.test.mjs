// What only the browser's backend has.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchBrowser } from '../../helpers/browser.mjs';
import { root } from '../../helpers/processes.mjs';
import { inPage } from '../stages.mjs';

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

test('the entry is at most 40 kB gzipped, and imports nothing', () => {
  const entry = readFileSync(join(root, 'dist/browser.mjs'));
  expect(gzipSync(entry).length).toBeLessThanOrEqual(40_000);
  expect(String(entry)).not.toMatch(/["']node:|\brequire\(|^import\b/m);
});

test('buffers and ports are moved, and the page needs no isolation', async (context) => {
  const files = { 'port.mjs': 'export const greet = (port, bytes) => (port.postMessage("hello"), bytes);' };
  const scenario = async ({ start, url }) => {
    const zygote = await start();
    const [{ port1, port2 }, bytes, sent] = [new MessageChannel(), Uint8Array.of(1, 2), new ArrayBuffer(8)];
    const greeting = new Promise((resolve) => Object.assign(port1, { onmessage: ({ data }) => resolve(data) }));
    const back = await zygote.call(url('port.mjs'), 'greet', [port2, bytes], { transfer: [port2, bytes.buffer] });
    const child = await zygote.fork('./script.mjs', ['echo']);
    child.send(sent, [sent]);
    const echoed = await new Promise((resolve) => child.once('message', resolve));
    return [await greeting, bytes.length, [...back], sent.byteLength, echoed.byteLength, crossOriginIsolated];
  };
  expect(await inPage(context, browser, scenario, { files })).toEqual(['hello', 0, [1, 2], 0, 8, false]);
});

test('the pool drains and refills', async (context) => {
  const scenario = async ({ start, until }) => {
    const zygote = await start({ pool: 2 });
    const full = zygote.stats().idle;
    const forks = [1, 2, 3].map(() => zygote.fork('./script.mjs', ['echo']));
    const drained = zygote.stats().idle;
    const pooled = (await Promise.all(forks)).map((child) => child.pooled);
    await until(() => zygote.stats().idle === 2);
    return [full, drained, pooled];
  };
  expect(await inPage(context, browser, scenario)).toEqual([2, 0, [true, true, false]]);
});

test("a bare name goes by the page's import map, and a missing entry is one warning", async (context) => {
  const head = '<script type="importmap">{ "imports": { "lib": "./library.mjs" } }</script>';
  const scenario = async ({ start }) => (await start({ preload: ['lib', './absent.mjs'] })).call('./job.mjs', 'use');
  expect(await inPage(context, browser, scenario, { head })).toMatchObject({ wasPreloaded: true });
  expect(context.pageErrors.filter((line) => line.includes('Class not found'))).toEqual([
    expect.stringContaining('./absent.mjs (the server has answered 404)'),
  ]);
});

test('a policy that forbids the workers is named', async (context) => {
  const head = `<meta http-equiv="Content-Security-Policy" content="worker-src 'self'">`;
  const { message } = await inPage(context, browser, ({ start, failure }) => failure(start()), { head });
  expect(message).toContain('worker-src blob:');
});
