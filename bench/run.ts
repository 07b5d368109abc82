// Whole commands: `zygote run` against plain Node, Node's compile cache and eslint_d. All take turns.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from '../src/client/stats';
import { formatRows, nodeWithCompileCache, sampleInTurns, spread, verdict, versionOf } from './harness';
import { cli, ESLINT_D, Project } from './project';

const LEARN_MS = 2000;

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

async function measureOn(node: string): Promise<string> {
  const version = versionOf(node);
  const project = new Project(node);
  const time = project.time.bind(project);
  const rows: string[][] = [];
  try {
    for (const { measure, words, samples, target } of CASES) {
      // These tools turn the compile cache on themselves where Node has one.
      const ways = [
        () => time([cli, 'run', ...words]),
        () => time(words, { NODE_DISABLE_COMPILE_CACHE: '1' }),
        version.startsWith('v20.')
          ? undefined
          : () => time(words, { NODE_COMPILE_CACHE: join(project.folder, 'cache') }),
        words[0]?.endsWith('eslint') ? () => time([ESLINT_D, ...words.slice(1)]) : undefined,
      ];
      for (let round = 0; round < 2; round++) {
        for (const way of ways) way?.();
        await sleep(LEARN_MS);
      }
      const times = await sampleInTurns(samples, ways);
      const [warm = 0, plain = 0] = times.map((values) => percentile(values, 50));
      const cells = times.map((values) => (values.length > 0 ? spread(values, 'ms') : '-'));
      rows.push([measure, ...cells, ...verdict(plain / warm, target)]);
      console.error(`measured: ${measure}, on Node ${version}`);
    }
  } finally {
    project.remove();
  }
  return formatRows([`Node ${version}`, 'zygote run', 'node', 'compile cache', 'eslint_d', 'Ratio', 'Target'], rows);
}

export async function* compareCommands(): AsyncGenerator<string> {
  for (const node of new Set([process.execPath, nodeWithCompileCache() ?? process.execPath]))
    yield await measureOn(node);
}
