// npm run bench
import { compareWithFork } from './fork';
import { type Comparison, describeMachine, formatTable } from './harness';

async function main(): Promise<void> {
  const comparisons: Comparison[] = [];
  for await (const comparison of compareWithFork()) {
    console.error(`measured: ${comparison.measure}`);
    comparisons.push(comparison);
  }
  console.log(`\n${describeMachine()}. Medians, with the 10th to 90th percentile.\n`);
  console.log(formatTable('child_process.fork', comparisons));
}

void main();
