// In Chromium, a job from the pool against one in a new Worker. The two take turns.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { percentile } from '../src/client/stats';
import { type Comparison, formatRows, formatTable, root, spread } from './harness';

const LATENCY_SAMPLES = 15;
const [RATE_ROUNDS, RATE_ROUND_JOBS] = [3, 24];

type Samples = Pick<Comparison, 'zygote' | 'baseline'>;

interface Browser {
  version(): string;
  newPage(): Promise<{ goto(url: string): Promise<unknown>; evaluate(code: string): Promise<Samples> }>;
  close(): Promise<void>;
}

// These find their tools from their own folders, so they must stay out of the bundle.
const importFile = <T>(path: string): Promise<T> => import(pathToFileURL(join(root, path)).href);

async function serveJobs(): Promise<{ url: string; close(): void }> {
  const site = await importFile<typeof import('../examples/playground/site.mjs')>('examples/playground/site.mjs');
  const files = {
    ...(await site.bundle(['workers/typescript.ts'])),
    'index.html': '<!doctype html><link rel="icon" href="data:,">',
    'zygote.js': readFileSync(join(root, 'dist/browser.mjs')),
    'page.js': readFileSync(join(root, 'bench/jobs/browser-page.mjs')),
    'job.js': readFileSync(join(root, 'bench/jobs/browser-job.mjs')),
    'cold.js': "import { main } from './job.js';\nmain();",
  };
  return site.serveFiles(files, { cacheControl: 'max-age=3600' });
}

async function* measure(browser: Browser, url: string): AsyncGenerator<string> {
  const page = await browser.newPage();
  await page.goto(url);
  const run = (name: string, ...args: unknown[]): Promise<Samples> =>
    page.evaluate(`import('./page.js').then((page) => page.${name}(...${JSON.stringify(args)}))`);
  const latency = async (measure: string, preload: string): Promise<Comparison> => {
    const samples = await run('firstStatement', preload, LATENCY_SAMPLES);
    console.error(`measured: ${measure}`);
    return { measure, unit: 'ms', target: 20, ...samples };
  };
  const baselineName = `new Worker, Chromium ${browser.version()}`;
  yield formatTable(baselineName, [
    await latency('Request to first statement, pooled, job needs TypeScript', './typescript.js'),
    await latency("The same, the job's own module preloaded too", './job.js'),
  ]);

  const cores = availableParallelism();
  const { zygote, baseline } = await run('sustainedRate', RATE_ROUNDS, RATE_ROUND_JOBS, cores);
  const ratio = `${(percentile(zygote, 50) / percentile(baseline, 50)).toFixed(2)}x`;
  const row = [
    `Such jobs a second, sustained, ${cores} at a time`,
    spread(zygote, '/s'),
    spread(baseline, '/s'),
    ratio,
  ];
  yield formatRows(['Measure', 'zygote', baselineName, 'Ratio'], [row]);
}

export async function* compareInBrowser(): AsyncGenerator<string> {
  const { launchBrowser } = await importFile<{ launchBrowser(): Promise<Browser | null> }>('test/helpers/browser.mjs');
  const browser = await launchBrowser();
  if (!browser) return console.error('skipping the browser: no Chromium is on the PATH, and CHROMIUM is not set');
  try {
    const server = await serveJobs();
    try {
      yield* measure(browser, server.url);
    } finally {
      server.close();
    }
  } finally {
    await browser.close();
  }
}
