// npm run chaos [-- --count N --clients N --seed S --copies N]
import { parseArgs } from 'node:util';
import { runChaos } from './chaos.mjs';

const DEFAULTS = { count: 100_000, clients: 64, seed: 1, copies: 0 };
const MAXIMA = { count: 10_000_000, clients: 256, seed: 2 ** 31 - 1, copies: 16 };
const MAX_PROBLEMS_SHOWN = 20;

function readOptions() {
  const { values } = parseArgs({
    options: Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, { type: 'string' }])),
  });
  const options = { ...DEFAULTS };
  for (const [name, text] of Object.entries(values)) {
    options[name] = Number(text);
    if (/^[1-9]\d*$/.test(text) && options[name] <= MAXIMA[name]) continue;
    console.error(`--${name} must be an integer from 1 to ${MAXIMA[name]}, but is "${text}"`);
    process.exit(2);
  }
  return options;
}

const options = readOptions();
const { count, clients, seed } = options;
const seconds = 120 + Math.ceil(count / 25);
const stopping = new AbortController();
const stop = (why) => stopping.abort(new Error(why));
setTimeout(stop, 1000 * seconds, `the ${seconds} s are up`).unref();
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stop(name));

const elapsed = () => `${process.uptime().toFixed(0)} s`;
const list = (counts) => Object.entries(counts).map(([name, number]) => `${name} ${number}`);
const onProgress = (done) => done % 10_000 === 0 && console.log(`${done} after ${elapsed()}`);

console.log(`${count} requests from ${clients} clients, seed ${seed}, Node ${process.version}, at most ${seconds} s`);
const { tally, kills, memory, problems } = await runChaos({ ...options, signal: stopping.signal, onProgress });
console.log(`requests: ${list(tally).join(', ')}`);
console.log(`killed:   ${list(kills).join(', ')}`);
if (memory.end)
  console.log(`zygote:   ${memory.warm.toFixed(1)} MB after a tenth, ${memory.end.toFixed(1)} MB at the end`);
for (const problem of problems.slice(0, MAX_PROBLEMS_SHOWN)) console.error(problem);
console.log(`${problems.length} problems in ${elapsed()}`);
process.exitCode = problems.length > 0 ? 1 : 0;
