import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { writeDex } from '../../bench/dex-writer';
import { inflate } from '../../examples/playground/workers/inflate';
import { APKS } from '../helpers/android-tools.mjs';
import { launchBrowser, openPage } from '../helpers/browser.mjs';
import { ROOT_CLASS } from '../helpers/dex.mjs';
import { root } from '../helpers/processes.mjs';
import { zip } from '../helpers/zip.mjs';

const SERVE = join(root, 'examples/playground/serve.mjs');
const CORE = writeDex([ROOT_CLASS, { descriptor: 'La/Twice;' }]);
const EXTRA = writeDex([{ descriptor: 'La/Twice;' }]);

let browser;
let server;
let url;
beforeAll(async () => {
  server = spawn(process.execPath, [SERVE], {
    env: { ...process.env, PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [printed] = await once(server.stdout, 'data');
  [url] = /http:\/\/127\.0\.0\.1:\d+\//.exec(printed);
  browser = await launchBrowser();
});
afterAll(async () => {
  server.kill();
  await browser?.close();
});

/** Every test also checks that the page logs no error and asks nothing of another server. */
async function open(context, options) {
  const { page, errors, requests } = await openPage(context, browser, options);
  await page.goto(url);
  const isForeign = (request) => !request.replace(/^blob:/, '').startsWith(url);
  context.onTestFinished(() => expect([...errors, ...requests.filter(isForeign)]).toEqual([]));
  return page;
}

const press = (page, name) => page.getByRole('button', { name }).click();
const shown = (page, selector, hasText) => page.locator(selector, { hasText }).waitFor();
const figure = async (page, id) => Number.parseFloat(await page.locator(id).textContent());
const pick = (page, files) =>
  page.setInputFiles(
    '#picker',
    Object.entries(files).map(([name, content]) => ({ name, mimeType: '', buffer: Buffer.from(content) })),
  );
const profileOf = async (page) => JSON.parse(await page.frameLocator('iframe').locator('#profile').textContent());

test('edited source is compiled both ways, and the pool starts it sooner', async (context) => {
  const page = await open(context);
  await page.fill('#source', 'const answer: number = 42;\nlet = ;');
  await press(page, 'Run both ways');
  await shown(page, '#verdict', 'From the pool');
  expect(await page.inputValue('#output')).toContain('const answer = 42;');
  expect(await page.textContent('#job-error')).toBe('line 2: Expression expected.');
  expect(await figure(page, '#pooled-start')).toBeLessThan(await figure(page, '#cold-start'));
});

test('a burst drains the pool, which then refills', async (context) => {
  const page = await open(context);
  await shown(page, '#idle', '4');
  await Promise.all([shown(page, '#idle', '0'), press(page, 'Send a burst')]);
  await shown(page, '#burst-jobs li', 'Job 8');
  await shown(page, '#idle', '4');
  expect(await figure(page, '#started')).toBe(8);
  expect(await page.locator('#slots .warm').count()).toBe(4);
});

test("the report is sandboxed and follows the class path's order", async (context) => {
  const page = await open(context);
  await pick(page, { 'core.jar': zip({ 'classes.dex': CORE }), 'extra.dex': EXTRA });
  await shown(page, '#profile-status', 'Now add a preloaded-classes file');
  await pick(page, { 'preloaded-classes': 'a.Twice\na.Twise\n' });
  expect((await profileOf(page)).entries).toMatchObject([{ jar: 'core.jar' }, { kind: 'missing' }]);
  await page.frameLocator('iframe').locator('button', { hasText: 'Findings' }).click();
  await page.frameLocator('iframe').getByText('Did you mean a.Twice?').waitFor();
  expect(await page.getAttribute('iframe', 'sandbox')).toBe('allow-scripts');

  await press(page, 'Move extra.dex earlier');
  expect(await page.locator('#files span').allTextContents()).toEqual(['preloaded-classes', 'extra.dex', 'core.jar']);
  expect((await profileOf(page)).entries[0].jar).toBe('extra.dex');
  await press(page, 'Remove extra.dex');
  expect((await profileOf(page)).classPath).toEqual(['core.jar']);
});

test('a dropped list and a real APK give a report, and a phone needs no sideways scrolling', async (context) => {
  const page = await open(context, { viewport: { width: 360, height: 740 }, colorScheme: 'dark' });
  const dataTransfer = await page.evaluateHandle(() => {
    const dropped = new DataTransfer();
    dropped.items.add(new File(['io.appium.settings.Settings\n'], 'preloaded-classes'));
    return dropped;
  });
  await page.dispatchEvent('#drop', 'drop', { dataTransfer });
  await pick(page, { 'settings.apk': readFileSync(APKS.settings) });
  const { summary } = await profileOf(page);
  expect(summary).toMatchObject({ listed: 1, missing: 0 });
  await shown(page, '#profile-error', "Put the device's boot jars first");
  expect(summary.defined).toBeGreaterThan(1000);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});

test('a bad file is an error in plain text, until it is removed', async (context) => {
  const page = await open(context);
  const liar = zip({ 'classes.dex': { content: Buffer.alloc(1 << 20), size: 100 } });
  await pick(page, { 'preloaded-classes': 'a.Twice\n', 'core.dex': CORE, '<b>.jar': liar });
  await shown(page, '#profile-error', '<b>.jar: the entry does not inflate to the 100 bytes');
  await press(page, 'Remove <b>.jar');
  expect((await profileOf(page)).summary.missing).toBe(0);
  expect(await page.textContent('#profile-error')).toBe('');
});

test('inflating stops at the declared size', async () => {
  const compressed = deflateRawSync(Buffer.alloc(100_000, 'x'));
  expect(await inflate(compressed, 100_000)).toHaveLength(100_000);
  await expect(inflate(compressed, 99_999)).rejects.toThrow('more than 99999 bytes');
});

test('a wrong or taken port is explained', () => {
  const serveOn = (PORT) => spawnSync(process.execPath, [SERVE], { env: { ...process.env, PORT }, encoding: 'utf8' });
  expect(serveOn('eighty')).toMatchObject({ status: 2, stderr: expect.stringContaining('got "eighty"') });
  expect(serveOn(new URL(url).port)).toMatchObject({ status: 1, stderr: expect.stringContaining('PORT=0') });
});
