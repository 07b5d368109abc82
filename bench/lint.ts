// ESLint by `call` from a zygote that has been warmed up, against a cold Node.
import { startZygote } from 'zygote';
import { compareTimes, formatRows, sampleInTurns } from './harness';
import { Project } from './project';

const SAMPLES = 21;
const FILE = 'random.mjs';

export async function* compareLinting(): AsyncGenerator<string> {
  const project = new Project(process.execPath, {
    'sample.mjs': 'test/helpers/android-requests.mjs',
    'lint.cjs': 'bench/jobs/lint.cjs',
  });
  const cwd = project.folder;
  const zygote = await startZygote({ cwd, backend: 'fork', warmup: './lint.cjs' });
  const call = async (): Promise<number> => {
    const start = performance.now();
    await zygote.call('./lint.cjs', 'lint', [FILE], { cwd });
    return performance.now() - start;
  };
  try {
    const [called = [], cold = []] = await sampleInTurns(SAMPLES, [call, () => project.time(['lint.cjs', FILE])]);
    yield formatRows(
      ['ESLint on one file, warmed up', 'zygote', 'A cold Node', 'Ratio', 'Target'],
      [compareTimes('By call', called, cold, 8)],
    );
  } finally {
    await zygote.close();
    project.remove();
  }
}
