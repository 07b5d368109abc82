// The two places where a scenario runs: this process, and a page with a plain module script and no special headers.
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { onTestFinished } from 'vitest';
import { openPage } from '../helpers/browser.mjs';
import { root, scratch, start } from '../helpers/processes.mjs';

const own = join(root, 'test/backends/files');
const FILES = {
  ...Object.fromEntries(readdirSync(own).map((name) => [name, readFileSync(join(own, name))])),
  'runtime.mjs': readFileSync(join(root, 'dist/runtime.mjs')),
  'broken.mjs': 'throw new Error("it is broken");',
  'text.txt': 'some text',
  'utf16-list': Buffer.from('\ufeff# modules\r\n  ./library.mjs \r\n', 'utf16le'),
  // (func (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (local.get 1)))
  'add.wasm': Buffer.from('0061736d0100000001070160027f7f017f030201000707010361646400000a09010700200020016a0b', 'hex'),
};
const TYPES = { '.mjs': 'text/javascript', '.html': 'text/html' };

/** The part of a scenario's argument that is the same in both places. */
function commonKit(base) {
  return {
    url: (file) => new URL(file, base),
    name: (file) => `./${file}`,
    failure: (promise) =>
      promise.then(
        () => ({ message: 'it did not fail' }),
        ({ constructor: { name }, message, stack, code, cause }) => ({
          type: name,
          message,
          stack,
          code,
          cause: cause?.message,
        }),
      ),
    async until(condition) {
      while (!condition()) await new Promise((resolve) => setTimeout(resolve, 5));
    },
  };
}

export function inNode(backend, scenario) {
  const cwd = scratch(FILES);
  const kit = { start: (options) => start({ backend, cwd, ...options }), quiet: { stdio: 'ignore' } };
  return scenario({ ...commonKit(pathToFileURL(`${cwd}/`)), ...kit });
}

/** `head` goes into the page, and `files` beside it. */
export async function inPage(context, browser, scenario, { head = '', files = {} } = {}) {
  const { page, errors } = await openPage(context, browser);
  const site = {
    ...FILES,
    ...files,
    'browser.mjs': readFileSync(join(root, 'dist/browser.mjs')),
    'index.html': `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${head}<script type="module">
      import { startZygote } from './browser.mjs';
      window.run = () => (${scenario})({ ...(${commonKit})(location.href), start: startZygote, quiet: {} });
    </script>`,
  };
  const server = createServer(({ url }, response) => {
    const body = site[url.slice(1)];
    response.writeHead(body ? 200 : 404, { 'content-type': TYPES[extname(url)] ?? 'application/octet-stream' });
    response.end(body);
  });
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  await page.goto(`http://127.0.0.1:${server.address().port}/index.html`);
  context.pageErrors = errors;
  return page.evaluate('run()');
}
