// Runs one target in a process of its own, so that a hang or a crash is caught and still has its seed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const here = fileURLToPath(new URL('.', import.meta.url));

export const TARGETS = readdirSync(join(here, 'targets')).map((file) => basename(file, '.mjs'));
export const pathOf = (name) => join(here, 'targets', `${name}.mjs`);

/** A hang is told by the clock, and so has room for a busy machine. A slow input is told by its CPU time. */
const LIMITS = { hangMs: 60_000, slowMs: 2000, peakMb: 512, growthMb: 32 };

function bundle(target, outfile) {
  const contents = `import * as target from ${JSON.stringify(target)};
    import { runInputs } from './run-inputs.mjs';
    runInputs(target, JSON.parse(process.argv[2]));`;
  return build({ stdin: { contents, resolveDir: here }, bundle: true, platform: 'node', outfile, logLevel: 'error' });
}

/** Calls `onHang` once the child has been at one input for `hangMs`. */
function watch(currentSeed, hangMs, onHang) {
  let [seed, since] = [0, Date.now()];
  return setInterval(() => {
    if (currentSeed() !== seed) [seed, since] = [currentSeed(), Date.now()];
    else if (seed !== 0 && Date.now() - since > hangMs) onHang();
  }, 100);
}

/** `target` is the path of a module that exports `run(random, reached)`. There are no figures if the child has died. */
export async function fuzz(target, { seed, count, limits: given }) {
  const limits = { ...LIMITS, ...given };
  const folder = mkdtempSync(join(tmpdir(), 'zygote-fuzz-'));
  const [script, progress] = [join(folder, 'target.cjs'), join(folder, 'seed')];
  const currentSeed = () => readFileSync(progress).readUInt32LE();
  const result = { figures: undefined, findings: [] };
  try {
    await bundle(target, script);
    writeFileSync(progress, Buffer.alloc(4));
    const flags = ['--expose-gc', `--max-old-space-size=${LIMITS.peakMb}`];
    const child = spawn(process.execPath, [...flags, script, JSON.stringify({ seed, count, limits, progress })], {
      cwd: folder,
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    child.on('message', ({ finding, figures }) => {
      if (finding) result.findings.push(finding);
      else result.figures = figures;
    });
    const watchdog = watch(currentSeed, limits.hangMs, () => child.kill('SIGKILL'));
    const [code, signal] = await once(child, 'close').finally(() => clearInterval(watchdog));
    if (result.figures) return result;
    const message = child.killed
      ? `hang: one input has taken over ${limits.hangMs} ms`
      : `crash: the process has ended with ${signal ?? `status ${code}`}`;
    result.findings.push({ seed: currentSeed() || seed, message });
    return result;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
