import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { toHtml } from '../../src/profile/report';
import { launchBrowser, openPage } from '../helpers/browser.mjs';
import { classNames, dexProfile, emptyProfile, HOSTILE, jsProfile } from './report-samples.mjs';

let browser;
let folder;
beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'zygote-page-'));
  browser = await launchBrowser();
});
afterAll(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** Every test also checks that the page logs no error and asks for nothing but itself. */
async function show(context, profile, options) {
  const { page, errors, requests } = await openPage(context, browser, options);
  const url = pathToFileURL(join(folder, 'profile.html'));
  writeFileSync(url, toHtml(profile));
  await page.goto(url.href);
  context.onTestFinished(() => expect({ errors, requests }).toEqual({ errors: [], requests: [url.href] }));
  return page;
}

const namesOf = (page) => page.locator('[role=gridcell]:first-child').allTextContents();
const zoomOf = (page) => page.locator('nav button').allTextContents();
const press = (page, name) => page.getByRole('button', { name }).click();

test('the chart zooms by pointer', async (context) => {
  const page = await show(context, jsProfile());
  await page.locator('canvas').click({ position: { x: 600, y: 60 } });
  expect(await zoomOf(page)).toEqual(['All entries', 'large']);
  await page.locator('canvas').click({ position: { x: 20, y: 60 } });
  expect(await zoomOf(page)).toEqual(['All entries', 'large', 'large/index.js']);
  await press(page, 'All entries');
  expect(await zoomOf(page)).toEqual(['All entries']);
});

test('the chart and the table work by keyboard', async (context) => {
  const page = await show(context, jsProfile());
  for (const key of ['Tab', 'Tab', 'ArrowDown', 'ArrowRight', 'Enter']) await page.keyboard.press(key);
  expect(await zoomOf(page)).toEqual(['All entries', 'large']);
  expect(await page.locator('.chart .status').textContent()).toBe('large 40.0 ms, 90.9% of all · line 2');
  await page.keyboard.press('Escape');
  expect(await zoomOf(page)).toEqual(['All entries']);
  for (const key of ['End', 'Enter']) await page.getByRole('grid').press(key);
  expect(await zoomOf(page)).toEqual(['All entries', 'small']);
});

test('the table sorts and searches, and findings have their lines', async (context) => {
  const page = await show(context, dexProfile(['a.Beta', 'a.Gamma', 'a.Alpha']));
  expect(await namesOf(page)).toEqual(['a.Alpha', 'a.Gamma', 'a.Beta']);
  await press(page, 'Entry');
  expect(await namesOf(page)).toEqual(['a.Alpha', 'a.Beta', 'a.Gamma']);
  await press(page, 'Entry');
  expect(await namesOf(page)).toEqual(['a.Gamma', 'a.Beta', 'a.Alpha']);
  await page.getByRole('searchbox').fill('GAM');
  expect(await namesOf(page)).toEqual(['a.Gamma']);
  await press(page, 'Findings');
  expect(await page.getByRole('gridcell').allTextContents()).toEqual([
    '2',
    'denylisted',
    'a.Gamma',
    'a.Gamma is denied',
  ]);
  await page.getByRole('searchbox').fill('');
  await press(page, 'Natives 1');
  expect(await page.getByRole('gridcell').allTextContents()).toContain('Java_Class_run__I');
});

test('16,000 entries leave only a few rows in the document', async (context) => {
  const page = await show(context, dexProfile(classNames(16_000)));
  await page.locator('[role=grid]').evaluate((grid) => grid.scrollTo(0, grid.scrollHeight));
  await page.getByText('android.p0.Class0', { exact: true }).waitFor();
  expect((await namesOf(page)).length).toBeLessThan(40);
  await page.getByRole('searchbox').fill('Class1599');
  expect(await page.locator('.explorer .status').textContent()).toBe('11 of 16,000 rows');
  expect(await page.locator('*').count()).toBeLessThan(500);
});

test('names are text', async (context) => {
  const page = await show(context, { ...dexProfile(HOSTILE), list: null });
  expect(await namesOf(page)).toEqual(expect.arrayContaining(HOSTILE.slice(0, 3)));
  expect(await page.title()).toContain('</title>$&\\x1b');
  for (const tab of await page.locator('.tabs button').all()) await tab.click();
  expect(await page.evaluate(() => [window.hacked, document.images.length, document.scripts.length])).toEqual([
    undefined,
    0,
    2,
  ]);
});

test('the page and the chart follow dark mode', async (context) => {
  const page = await show(context, jsProfile(), { colorScheme: 'light' });
  const isLight = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) > 128);
  const picture = () => page.locator('canvas').evaluate((canvas) => canvas.toDataURL());
  await expect.poll(async () => (await picture()).length, { timeout: 30_000 }).toBeGreaterThan(3000);
  const light = await picture();
  expect(await isLight()).toBe(true);
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await isLight()).toBe(false);
  await expect.poll(picture, { timeout: 30_000 }).not.toBe(light);
});

test('a phone does not scroll sideways', async (context) => {
  const page = await show(
    context,
    { ...dexProfile(), list: 'long'.repeat(40) },
    { viewport: { width: 360, height: 740 } },
  );
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});

test('an empty profile shows', async (context) => {
  const page = await show(context, emptyProfile());
  expect(await page.locator('.explorer .status').textContent()).toBe('0 rows');
});
