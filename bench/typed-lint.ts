// ESLint with typescript-eslint by `zygote run`, in a project of each package manager, without and with a warm-up.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { compareTimes, formatRows, job, sampleInTurns } from './harness';
import { cli, ESLINT_D, Project } from './project';

const SAMPLES = 15;
/** As many as the zygote's warm-up has, so that eslint_d is as warm. */
const WARM_UP_RUNS = 20;
const FILE = 'numbers.ts';
const CONFIG = `const tseslint = require('typescript-eslint');
module.exports = [require('@eslint/js').configs.recommended, ...tseslint.configs.recommended];`;

async function measureIn(manager: 'npm' | 'pnpm'): Promise<string[][]> {
  const project = new Project(process.execPath, { 'sample.ts': 'src/protocol/request.ts' });
  project.write('eslint.config.js', CONFIG);
  const run = (): number => project.time([cli, 'run', 'eslint', FILE]);
  const plain = (): number => project.timeProgram('node_modules/.bin/eslint', [FILE]);
  const daemon = (file = FILE): number => project.timeProgram(ESLINT_D, [file]);
  const learn = async (): Promise<void> => {
    for (let round = 0; round < 2; round++) {
      run();
      while (!project.isReady()) await sleep(100);
    }
  };
  try {
    if (manager === 'pnpm')
      project.installWithPnpm(['eslint', 'eslint_d', '@eslint/js', 'typescript', 'typescript-eslint']);
    plain();
    await learn();
    const [learnt = [], cold = []] = await sampleInTurns(SAMPLES, [run, plain]);
    project.time([cli, 'stop']);
    copyFileSync(job('eslint-warmup'), join(project.folder, 'zygote-warmup.eslint.cjs'));
    for (let round = 0; round < WARM_UP_RUNS; round++) daemon('sample.ts');
    await learn();
    const [warm = [], coldAgain = [], shared = []] = await sampleInTurns(SAMPLES, [run, plain, () => daemon()]);
    return [
      compareTimes(`${manager}, no set-up, against plain`, learnt, cold, 2),
      compareTimes(`${manager}, with the warm-up, against plain`, warm, coldAgain, 5),
      compareTimes(`${manager}, with the warm-up, against eslint_d`, warm, shared, 1),
    ];
  } finally {
    project.remove();
  }
}

export async function* compareTypedLinting(): AsyncGenerator<string> {
  const rows = [...(await measureIn('npm')), ...(await measureIn('pnpm'))];
  yield formatRows(['ESLint with typescript-eslint, one file', 'zygote run', 'Baseline', 'Ratio', 'Target'], rows);
}
