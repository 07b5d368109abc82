// ESLint from a zygote that has been warmed up: by `call` against a cold Node, and by `zygote run` against eslint_d.
import { startZygote } from 'zygote';
import { awaitQuiet, compareTimes, formatRows, sampleInTurns } from './harness';
import { cli, ESLINT_D, Project } from './project';

const SAMPLES = 21;
/** As many as the zygote's warm-up has, so that eslint_d is as warm. */
const WARM_UP_RUNS = 20;
const FILE = 'random.mjs';

export async function* compareLinting(): AsyncGenerator<string> {
  const project = new Project(process.execPath, {
    'sample.mjs': 'test/helpers/android-requests.mjs',
    'lint.cjs': 'bench/jobs/lint.cjs',
    'zygote-warmup.eslint.cjs': 'bench/jobs/eslint-warmup.cjs',
  });
  const cwd = project.folder;
  const zygote = await startZygote({ cwd, backend: 'fork', warmup: './lint.cjs' });
  const call = async (): Promise<number> => {
    const start = performance.now();
    await zygote.call('./lint.cjs', 'lint', [FILE], { cwd });
    return performance.now() - start;
  };
  const run = (): number => project.time([cli, 'run', 'eslint', FILE]);
  try {
    for (let round = 0; round < WARM_UP_RUNS; round++) project.time([ESLINT_D, 'sample.mjs']);
    for (let round = 0; round < 3; round++) await awaitQuiet().then(run);
    const [called = [], cold = [], ran = [], daemon = []] = await sampleInTurns(SAMPLES, [
      call,
      () => project.time(['lint.cjs', FILE]),
      run,
      () => project.time([ESLINT_D, FILE]),
    ]);
    yield formatRows(
      ['ESLint on one file, warmed up', 'zygote', 'Baseline', 'Ratio', 'Target'],
      [
        compareTimes('By call, against a cold Node', called, cold, 8),
        compareTimes('By zygote run, against eslint_d', ran, daemon, 1),
      ],
    );
  } finally {
    await zygote.close();
    project.remove();
  }
}
