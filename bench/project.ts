// A scratch project with real tools and files to run them on.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from './harness';

export const cli = join(root, 'dist/cli.js');
export const ESLINT_D = 'node_modules/.bin/eslint_d';

const compilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  lib: ['es2022'],
  target: 'es2022',
  types: [],
};
const WRITTEN = {
  'package.json': '{}',
  'empty.js': '',
  'eslint.config.js': "module.exports = [require('@eslint/js').configs.recommended];",
  'tsconfig.json': JSON.stringify({ compilerOptions, files: ['numbers.ts'] }),
};
const COPIED = { 'random.mjs': 'test/helpers/random.mjs', 'numbers.ts': 'src/protocol/numbers.ts' };

export class Project {
  readonly folder = mkdtempSync(join(tmpdir(), 'zygote-bench-'));

  /** `copies` are further files, by their paths in this repository. */
  constructor(
    private readonly node: string,
    copies: Record<string, string> = {},
  ) {
    for (const [name, text] of Object.entries(WRITTEN)) writeFileSync(join(this.folder, name), text);
    for (const [name, path] of Object.entries({ ...COPIED, ...copies }))
      cpSync(join(root, path), join(this.folder, name));
    symlinkSync(join(root, 'test/tools/node_modules'), join(this.folder, 'node_modules'));
  }

  /** Runs Node with these words, which must succeed. Returns the milliseconds. */
  time(words: string[], variables = {}): number {
    const env = { ...process.env, TMPDIR: this.folder, XDG_RUNTIME_DIR: undefined, ...variables };
    const start = performance.now();
    const { status, stdout, stderr } = spawnSync(this.node, words, { cwd: this.folder, env });
    if (status !== 0) throw new Error(`${words.join(' ')} failed:\n${stdout}${stderr}`);
    return performance.now() - start;
  }

  remove(): void {
    this.time([cli, 'stop']);
    this.time([ESLINT_D, 'stop']);
    rmSync(this.folder, { recursive: true, force: true });
  }
}
