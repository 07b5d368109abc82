// A project that runs a real Vitest, under its own `forks` and under our pool.
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { root } from './processes.mjs';
import { project } from './project.mjs';

/** Vitest 5 needs Node 22. `npm run test:nodes` runs it. */
export const VERSIONS = Number.parseInt(process.versions.node, 10) >= 22 ? [5] : [4];

/** Writes down what a user would see of each test, without times. */
const REPORTER = `import { writeFileSync } from 'node:fs';
  const logs = [], describe = (error) => [error.message, error.cause?.message?.replace(/ during .*/s, '')].join().replace(/Worker (forks|zygote)/, 'Worker');
  export default class {
    onUserConsoleLog({ type, content, taskId }) { logs.push({ type, content, taskId }); }
    onTestRunEnd(modules, errors) {
      const logsOf = ({ id }) => logs.filter(({ taskId }) => taskId === id).map(({ type, content }) => type + ':' + content);
      const entries = modules.flatMap((module) => {
        const file = module.project.name + module.moduleId.slice(process.cwd().length);
        const tests = [...module.children.allTests()].map((test) => [file + ' > ' + test.fullName,
          [test.result().state, test.diagnostic()?.retryCount, ...(test.result().errors ?? []).map(describe), ...logsOf(test)]]);
        return [[file, [module.state(), ...module.errors().map(describe), ...logsOf(module)]], ...tests];
      });
      writeFileSync('report.json', JSON.stringify({ tests: Object.fromEntries(entries), errors: errors.map(describe).sort() }));
      logs.length = 0;
      console.log('RUN ENDED');
    }
  }`;

/** `test` is the source of Vitest's options, in which `pool` is the pool. `options` is that of ours. */
export const configWith = (test = '', options = '') => `import { zygotePool } from 'zygote/vitest';
  const pool = process.env.POOL === 'forks' ? 'forks' : zygotePool(${options});
  export default { server: { fs: { strict: false } }, test: { pool, maxWorkers: 2, reporters: ['./reporter.js'], ${test} } };`;

/** A test that passes only in a fork, or only under \`forks\`, as the run expects. */
export const WHERE = `import { readFileSync } from 'node:fs';
  import { expect, test } from 'vitest';
  test('where', () => expect(readFileSync('/proc/' + process.ppid + '/cmdline', 'utf8').startsWith('zygote')).toBe(process.env.POOL === 'zygote'));`;

export function vitestProject(version, files) {
  const tools = join(root, `test/tools/vitest-${version}/node_modules`);
  const place = project(
    { 'package.json': '{ "type": "module" }', 'reporter.js': REPORTER, 'vitest.config.js': configWith(), ...files },
    { NO_COLOR: '1' },
  );
  const path = (name) => join(place.cwd, name);
  mkdirSync(path('node_modules'), { recursive: true });
  for (const name of readdirSync(tools)) symlinkSync(join(tools, name), path(`node_modules/${name}`));
  symlinkSync(root, path('node_modules/zygote'));
  const command = [process.execPath, join(tools, 'vitest/vitest.mjs')];
  const read = (name) => JSON.parse(readFileSync(path(name), 'utf8'));
  const run = async (POOL, args = [], env = {}) => {
    rmSync(path('report.json'), { force: true });
    const { code, stdout, stderr } = await place.execute([...command, 'run', ...args], { env: { POOL, ...env } });
    expect(stdout, stderr).toContain('RUN ENDED');
    return { code, stdout, stderr, ...read('report.json') };
  };
  /** Returns what `forks` gave. */
  const compare = async (args = []) => {
    const [plain, ours] = [await run('forks', args), await run('zygote', args)];
    const sorted = (result) => ({
      ...result,
      stdout: result.stdout.split('\n').sort(),
      stderr: result.stderr.split('\n').sort(),
    });
    expect(sorted(ours)).toEqual(sorted(plain));
    return plain;
  };
  return { ...place, command, read, run, compare };
}

export const statesOf = ({ tests }) => [...new Set(Object.values(tests).map(([state]) => state))];
