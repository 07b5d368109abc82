// Compiles each file in a process of its own, twice: forked from a zygote that holds TypeScript, and in a cold Node.
// npm start [-- file.ts ...]
import { fork } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startZygote } from 'zygote';

/** @typedef {{ pid: number, output: string }} Compiled */

/** @param {string} path */
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const job = here('compile.cjs');

// It would slow only the cold Nodes down.
delete process.env.NODE_EXTRA_CA_CERTS;

/** @param {string} file @returns {Promise<Compiled>} */
function compileCold(file) {
  return new Promise((resolve, reject) => {
    fork(job, [file])
      .once('message', (message) => resolve(/** @type {Compiled} */ (message)))
      .once('close', (code) => reject(new Error(`the cold Node exited with code ${code}`)));
  });
}

/** @template T @param {() => Promise<T>} work @returns {Promise<[T, number]>} */
async function timed(work) {
  const start = performance.now();
  return [await work(), performance.now() - start];
}

const given = process.argv.slice(2).map((file) => resolve(process.env.INIT_CWD ?? '.', file));
const sources = here('../../src/zygote/');
const files =
  given.length > 0
    ? given
    : readdirSync(sources)
        .slice(0, 10)
        .map((name) => sources + name);
const missing = files.find((file) => !statSync(file, { throwIfNoEntry: false })?.isFile());
if (missing) {
  console.error(`${missing} is not a file. Usage: npm start [-- file.ts ...]`);
  process.exit(2);
}

const [zygote, startMs] = await timed(() =>
  startZygote({ cwd: here('.'), preload: ['typescript'], warmup: './warmup.cjs' }),
);
const forks = zygote.backend === 'fork';
const who = forks ? `Zygote ${zygote.pid} has` : 'Nodes that were started ahead of time have';
console.log(`${who} preloaded TypeScript and warmed up, in ${startMs.toFixed(0)} ms.\n`);

const names = files.map((file) => relative('.', file));
const width = Math.max(5, ...names.map((name) => name.length));
/** @param {string} name @param {(string | number)[]} cells */
const row = (name, ...cells) =>
  console.log(name.padEnd(width) + cells.map((cell) => String(cell).padStart(12)).join(''));
/** @param {number} time */
const ms = (time) => `${time.toFixed(1)} ms`;

row('file', forks ? 'forked pid' : 'warm pid', 'time', 'cold pid', 'time', 'speed-up');
let forkedTotal = 0;
let coldTotal = 0;
for (const [index, file] of files.entries()) {
  const [forked, forkedMs] = await timed(() => /** @type {Promise<Compiled>} */ (zygote.call(job, 'compile', [file])));
  const [cold, coldMs] = await timed(() => compileCold(file));
  if (forked.output !== cold.output) throw new Error(`the two processes compiled ${file} differently`);
  row(String(names[index]), forked.pid, ms(forkedMs), cold.pid, ms(coldMs), `${(coldMs / forkedMs).toFixed(1)}x`);
  forkedTotal += forkedMs;
  coldTotal += coldMs;
}
row('total', '', ms(forkedTotal), '', ms(coldTotal), `${(coldTotal / forkedTotal).toFixed(1)}x`);
console.log('\nEach time runs from the request to the result. Both ways gave the same JavaScript.');
if (!forks) console.log('Without fork, each child does the preload itself: a job gains only while one is ready.');
await zygote.close();
