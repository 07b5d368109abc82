// A real Chromium, found by the variable CHROMIUM or on the PATH.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const ABSENT = `none of ${NAMES.join(', ')} is on the PATH, and CHROMIUM is not set`;
const requireTool = createRequire(new URL('../tools/package.json', import.meta.url));

function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const candidates = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  return process.env.CHROMIUM || candidates.find(existsSync);
}

/** For `beforeAll`. Gives null if there is no browser, except in CI, where that is a failure. */
export async function launchBrowser() {
  const executablePath = findChromium();
  if (executablePath)
    return requireTool('playwright-core').chromium.launch({ executablePath, args: ['--disable-gpu'] });
  if (process.env.CI) throw new Error(`CI needs a browser, but ${ABSENT}`);
  return null;
}

/** A page that closes with the test, with its errors and requests. With no browser, says so and skips the test. */
export async function openPage(context, browser, options = {}) {
  if (!browser) {
    console.warn(`skipping "${context.task.name}": ${ABSENT}`);
    context.skip(ABSENT);
  }
  const page = await browser.newPage(options);
  context.onTestFinished(() => page.close());
  const errors = [];
  const requests = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && errors.push(message.text()));
  page.on('request', (request) => requests.push(request.url()));
  return { page, errors, requests };
}
