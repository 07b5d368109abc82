// Whole commands: `zygote run` against plain Node, Node's compile cache and eslint_d. All take turns.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from '../src/client/stats';
import { formatRows, nodeWithCompileCache, root, spread, verdict, versionOf } from './harness';

/** Before each sample: the last command's zygote has refilled its pool by then. */
const QUIET_MS = 100;
const LEARN_MS = 2000;
const cli = join(root, 'dist/cli.js');

interface Case {
  measure: string;
  words: string[];
  samples: number;
  target: number;
}

const CASES: Case[] = [
  { measure: 'ESLint, one file', words: ['node_modules/.bin/eslint', 'random.mjs'], samples: 15, target: 2 },
  { measure: 'Prettier, one file', words: ['node_modules/.bin/prettier', 'numbers.ts'], samples: 15, target: 1.5 },
  { measure: 'tsc, one file', words: ['node_modules/.bin/tsc'], samples: 11, target: 1.5 },
  { measure: 'An empty script', words: ['./empty.js'], samples: 61, target: 1 / 1.3 },
];

function makeProject(): string {
  const project = mkdtempSync(join(tmpdir(), 'zygote-bench-'));
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    lib: ['es2022'],
    target: 'es2022',
    types: [],
  };
  const files = {
    'package.json': '{}',
    'empty.js': '',
    'eslint.config.js': "module.exports = [require('@eslint/js').configs.recommended];",
    'tsconfig.json': JSON.stringify({ compilerOptions, files: ['numbers.ts'] }),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(project, name), text);
  cpSync(join(root, 'test/helpers/random.mjs'), join(project, 'random.mjs'));
  cpSync(join(root, 'src/protocol/numbers.ts'), join(project, 'numbers.ts'));
  symlinkSync(join(root, 'test/tools/node_modules'), join(project, 'node_modules'));
  return project;
}

async function measureOn(node: string, project: string): Promise<string> {
  const version = versionOf(node);
  const base = { ...process.env, TMPDIR: project, XDG_RUNTIME_DIR: undefined };
  const time = (words: string[], variables = {}): number => {
    const start = performance.now();
    const { status, stdout, stderr } = spawnSync(node, words, { cwd: project, env: { ...base, ...variables } });
    if (status !== 0) throw new Error(`${words.join(' ')} failed:\n${stdout}${stderr}`);
    return performance.now() - start;
  };
  const eslintD = 'node_modules/.bin/eslint_d';
  const rows: string[][] = [];
  try {
    for (const { measure, words, samples, target } of CASES) {
      // These tools turn the compile cache on themselves where Node has one.
      const ways = [
        () => time([cli, 'run', ...words]),
        () => time(words, { NODE_DISABLE_COMPILE_CACHE: '1' }),
        version.startsWith('v20.') ? undefined : () => time(words, { NODE_COMPILE_CACHE: join(project, 'cache') }),
        words[0]?.endsWith('eslint') ? () => time([eslintD, ...words.slice(1)]) : undefined,
      ];
      for (let round = 0; round < 2; round++) {
        for (const way of ways) way?.();
        await sleep(LEARN_MS);
      }
      const times = ways.map((): number[] => []);
      for (let sample = 0; sample < samples; sample++) {
        for (const [index, way] of ways.entries()) if (way) times[index]?.push(await sleep(QUIET_MS).then(way));
      }
      const [warm = 0, plain = 0] = times.map((values) => percentile(values, 50));
      const cells = times.map((values) => (values.length > 0 ? spread(values, 'ms') : '-'));
      rows.push([measure, ...cells, ...verdict(plain / warm, target)]);
      console.error(`measured: ${measure}, on Node ${version}`);
    }
  } finally {
    time([cli, 'stop']);
    time([eslintD, 'stop']);
  }
  return formatRows([`Node ${version}`, 'zygote run', 'node', 'compile cache', 'eslint_d', 'Ratio', 'Target'], rows);
}

export async function* compareCommands(): AsyncGenerator<string> {
  const project = makeProject();
  try {
    for (const node of new Set([process.execPath, nodeWithCompileCache() ?? process.execPath]))
      yield await measureOn(node, project);
  } finally {
    rmSync(project, { recursive: true, force: true });
  }
}
