import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as esbuild from 'esbuild';
import * as vite from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchBrowser, openPage } from '../../helpers/browser.mjs';
import { root, scratch } from '../../helpers/processes.mjs';

const ENTRY = join(root, 'dist/browser.mjs');
const IMPORT_MAP =
  '<script type="importmap">{ "imports": { "zygote/browser": "./node_modules/zygote/dist/browser.mjs" } }</script>';

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

/** The job is not preloaded. It sees the warm-up's mark only if it shares the preloaded instance of the library. */
function project({ head = '', dependency = 'dependency' } = {}) {
  const folder = scratch({
    'package.json': '{ "type": "module", "dependencies": { "zygote": "*", "dependency": "*" } }',
    'node_modules/dependency/package.json': '{ "name": "dependency", "type": "module", "main": "index.js" }',
    'node_modules/dependency/index.js': 'export const marks = [];',
    'index.html': `<!doctype html><link rel="icon" href="data:,">${head}<script type="module" src="./main.js"></script>`,
    'library.js': `import { marks } from '${dependency}';
      export const mark = (text) => { marks.push(text); return marks; };
      export const warmup = () => mark('warm');`,
    'job.js': `import { mark } from './library.js';
      export { mark };
      export const main = ([text]) => postMessage(mark(text));`,
    'main.js': `import { startZygote } from 'zygote/browser';
      async function run() {
        const zygote = await startZygote({ preload: ['./library.js'], warmup: './library.js', pool: 2 });
        const child = await zygote.fork('./job.js', ['forked']);
        const forked = await new Promise((resolve) => child.on('message', resolve));
        const called = await zygote.call('./job.js', 'mark', ['called']);
        await zygote.close();
        return { forked, called, pooled: child.pooled };
      }
      globalThis.outcome = run();`,
  });
  // A copy, because Vite takes a linked package for source and does not prebundle it.
  for (const file of ['package.json', 'dist/browser.mjs'])
    cpSync(join(root, file), join(folder, 'node_modules/zygote', file));
  return folder;
}

async function expectToWork(context, url) {
  const { page, errors } = await openPage(context, browser);
  await page.goto(url);
  const outcome = await page.evaluate(() => globalThis.outcome);
  expect({ outcome, errors }).toEqual({
    outcome: { forked: ['warm', 'forked'], called: ['warm', 'called'], pooled: true },
    errors: [],
  });
}

async function serveWithEsbuild(folder, options = {}) {
  const server = await esbuild.context({ absWorkingDir: folder, ...options });
  onTestFinished(() => server.dispose());
  const { port } = await server.serve({ servedir: join(folder, options.outdir ?? '.'), host: '127.0.0.1', port: 0 });
  return `http://127.0.0.1:${port}/`;
}

/** As inputs that keep their names and exports, the modules have the same URLs in development and in a build. */
const viteConfig = (folder) => ({
  root: folder,
  configFile: false,
  logLevel: 'warn',
  server: { host: '127.0.0.1', port: 0 },
  build: {
    rollupOptions: {
      input: ['index.html', 'job.js', 'library.js'].map((name) => join(folder, name)),
      preserveEntrySignatures: 'exports-only',
      output: { entryFileNames: '[name].js' },
    },
  },
});

test('it works from a plain module script', async (context) => {
  const folder = project({ head: IMPORT_MAP, dependency: './node_modules/dependency/index.js' });
  await expectToWork(context, await serveWithEsbuild(folder));
});

test('it works bundled by esbuild', async (context) => {
  const url = await serveWithEsbuild(project(), {
    entryPoints: ['index.html', 'main.js', 'job.js', 'library.js'],
    loader: { '.html': 'copy' },
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    outdir: 'out',
  });
  await expectToWork(context, url);
});

test('it works built by Vite', async (context) => {
  const folder = project();
  await vite.build(viteConfig(folder));
  await expectToWork(context, await serveWithEsbuild(join(folder, 'dist')));
});

test("it works from Vite's dev server", async (context) => {
  const server = await vite.createServer(viteConfig(project()));
  onTestFinished(() => server.close());
  await server.listen();
  await expectToWork(context, server.resolvedUrls.local[0]);
});

test('the entry imports nothing, from Node or elsewhere', async () => {
  const options = { bundle: true, format: 'esm', external: ['*'], metafile: true, write: false };
  const { metafile } = await esbuild.build({ entryPoints: [ENTRY], ...options });
  expect(Object.values(metafile.inputs).flatMap(({ imports }) => imports)).toEqual([]);
  // The worker's code is a string, into which a bundler does not look.
  expect(readFileSync(ENTRY, 'utf8').match(/\b(from|import|require)\s*\(?\s*\\?["']node:\w+/g)).toBeNull();
});
