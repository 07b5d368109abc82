// A scratch project with real tools and files to run them on.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { INSTALLER_VARIABLES, root } from './harness';

export const cli = join(root, 'dist/cli.js');
export const ESLINT_D = 'node_modules/.bin/eslint_d';
const TOOLS = join(root, 'test/tools/node_modules');

interface Status {
  state: string;
  reason: string | null;
  pool: number;
  compiledFiles: number;
}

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
    for (const [name, text] of Object.entries(WRITTEN)) this.write(name, text);
    for (const [name, path] of Object.entries({ ...COPIED, ...copies }))
      cpSync(join(root, path), join(this.folder, name));
    symlinkSync(TOOLS, join(this.folder, 'node_modules'));
  }

  write(name: string, text: string): void {
    writeFileSync(join(this.folder, name), text);
  }

  /** Replaces its packages with these, in the versions that the tests have. */
  installWithPnpm(names: readonly string[]): void {
    const versionOf = (name: string): string =>
      JSON.parse(readFileSync(join(TOOLS, name, 'package.json'), 'utf8')).version;
    rmSync(join(this.folder, 'node_modules'));
    const args = [join(TOOLS, '.bin/pnpm'), 'add', ...names.map((name) => `${name}@${versionOf(name)}`)];
    this.execute(this.node, args, INSTALLER_VARIABLES);
  }

  /** Runs Node with these words, which must succeed. Returns the milliseconds. */
  time(words: string[], variables = {}): number {
    return this.timeProgram(this.node, words, variables);
  }

  timeProgram(program: string, args: string[], variables = {}): number {
    const start = performance.now();
    this.execute(program, args, variables);
    return performance.now() - start;
  }

  /** Whether each of its zygotes has compiled what it was told of, and has an idle child. */
  isReady(): boolean {
    const zygotes: Status[] = JSON.parse(this.execute(this.node, [cli, 'status', '--json']));
    const failed = zygotes.find(({ state, reason }) => state === 'dead' || reason !== null);
    if (failed) throw new Error(`the runs are not warm: ${failed.reason}`);
    return zygotes.every(({ pool, compiledFiles }) => pool > 0 && compiledFiles > 0);
  }

  remove(): void {
    this.time([cli, 'stop']);
    this.execute(ESLINT_D, ['stop']);
    rmSync(this.folder, { recursive: true, force: true });
  }

  private execute(program: string, args: string[], variables = {}): string {
    const PATH = `${dirname(this.node)}:${process.env.PATH}`;
    const env = { ...process.env, PATH, TMPDIR: this.folder, XDG_RUNTIME_DIR: undefined, ...variables };
    const { status, stdout, stderr } = spawnSync(program, args, { cwd: this.folder, env, encoding: 'utf8' });
    if (status !== 0) throw new Error(`${[program, ...args].join(' ')} failed:\n${stdout}${stderr}`);
    return stdout;
  }
}
