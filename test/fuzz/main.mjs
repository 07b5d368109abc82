// npm run fuzz [-- targets --count N --seed S]
import { parseArgs } from 'node:util';
import { fuzz, pathOf, TARGETS } from './supervise.mjs';

const USAGE = `Usage: npm run fuzz -- [${TARGETS.join(' ')}] [--count N] [--seed S] [--errors]`;
const OPTIONS = {
  count: { type: 'string', default: '1000000' },
  seed: { type: 'string', default: '1' },
  errors: { type: 'boolean' },
};

function readCommand() {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const unknown = positionals.find((name) => !TARGETS.includes(name));
  if (unknown !== undefined) throw new Error(`there is no target "${unknown}"`);
  const [count, seed] = ['count', 'seed'].map((name) => {
    if (/^[1-9]\d{0,8}$/.test(values[name])) return Number(values[name]);
    throw new Error(`--${name} must be an integer from 1 to 999999999, but is "${values[name]}"`);
  });
  return { names: positionals.length > 0 ? positionals : TARGETS, count, seed, listsErrors: values.errors };
}

function printRow(name, ...cells) {
  console.log(name.padEnd(12) + cells.map((cell) => cell.toLocaleString('en').padStart(11)).join(''));
}

function printFigures(name, { inputs, accepted, errors, slowestMs, peakMb, cpuSeconds }, findings) {
  const costs = [`${Math.ceil(slowestMs)} ms`, `${Math.ceil(peakMb)} MB`, `${cpuSeconds.toFixed(1)} s`];
  printRow(name, inputs, accepted, errors.length, ...costs, findings.length);
}

let command;
try {
  command = readCommand();
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(2);
}

printRow('target', 'inputs', 'accepted', 'errors', 'slowest', 'peak', 'CPU', 'findings');
for (const name of command.names) {
  const { figures, findings } = await fuzz(pathOf(name), command);
  if (figures) printFigures(name, figures, findings);
  else printRow(name, 'stopped');
  if (command.listsErrors) for (const error of figures?.errors ?? []) console.log(`  ${error}`);
  for (const { seed, count = 1, message } of findings) {
    console.log(`\n${message}\nReplay: npm run fuzz -- ${name} --seed ${seed} --count ${count}\n`);
    process.exitCode = 1;
  }
}
