// Runs one measured process to its end, and leaves nothing of it behind.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  fstatSync,
  mkdtempSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { killDescendants, killGroup } from '../../linux/process-group';
import { describeExit } from '../../protocol/ending';
import { FOLDER_VARIABLE, REPORT_FILE, REQUEST_FILE, type Request } from './messages';

const WATCH_MS = 250;
const TAIL_BYTES = 600;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export interface Launch {
  command: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  request?: Request;
  /** How long it may go without reporting anything. */
  limitMs: number;
}

export interface Ending<Line> {
  lines: Line[];
  /** How it ended and what it printed last. Undefined after a clean exit. */
  failure: string | undefined;
}

function tailOf(fd: number): string {
  const tail = Buffer.alloc(TAIL_BYTES);
  const length = readSync(fd, tail, 0, TAIL_BYTES, Math.max(0, fstatSync(fd).size - TAIL_BYTES));
  return tail.toString('utf8', 0, length).trim();
}

/** The terminal's signals do not reach a process group of its own. Returns the function that undoes this. */
function onOwnEnd(cleanUp: () => void): () => void {
  const forget = (): void => {
    process.off('exit', cleanUp);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    if (process.listenerCount(signal) > 1) return;
    cleanUp();
    forget();
    process.kill(process.pid, signal);
  };
  process.on('exit', cleanUp);
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return forget;
}

export async function supervise<Line>({ command, cwd, env, request, limitMs }: Launch): Promise<Ending<Line>> {
  const folder = mkdtempSync(join(tmpdir(), 'zygote-profile-'));
  const report = join(folder, REPORT_FILE);
  writeFileSync(report, '');
  if (request) writeFileSync(join(folder, REQUEST_FILE), JSON.stringify(request));
  const output = openSync(join(folder, 'output'), 'a+');
  const [program = '', ...args] = command;
  const child = spawn(program, args, {
    cwd,
    env: { ...env, [FOLDER_VARIABLE]: folder },
    stdio: ['ignore', output, output],
    detached: true,
  });
  const kill = (): void => {
    if (child.pid === undefined) return;
    if (child.exitCode === null && child.signalCode === null) killDescendants(child.pid);
    killGroup(child.pid);
    child.kill('SIGKILL');
  };
  const cleanUp = (): void => {
    kill();
    closeSync(output);
    rmSync(folder, { recursive: true, force: true });
  };
  const forget = onOwnEnd(cleanUp);
  let progress = { size: 0, at: performance.now() };
  let isLate = false;
  const watch = setInterval(() => {
    const size = statSync(report, { throwIfNoEntry: false })?.size ?? 0;
    if (size !== progress.size) progress = { size, at: performance.now() };
    isLate ||= performance.now() - progress.at > limitMs;
    if (isLate) kill();
  }, WATCH_MS);
  try {
    const [code, signal] = await once(child, 'exit');
    const how = isLate ? `did not finish within ${limitMs / 1000} s` : describeExit({ code, signal });
    const tail = tailOf(output);
    // What follows the last line break is empty, or was cut short.
    const lines = readFileSync(report, 'utf8').split('\n').slice(0, -1);
    return {
      lines: lines.map((line) => JSON.parse(line)),
      failure: code === 0 ? undefined : `${how}.${tail && ` Its last output:\n${tail}`}`,
    };
  } finally {
    clearInterval(watch);
    forget();
    cleanUp();
  }
}
