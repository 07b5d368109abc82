// The self-test itself: it forks children that need all that a fork has to put right.
import { promises } from 'node:fs';
import { runInNewContext } from 'node:vm';
import { pipe, readAll, writeAll } from '../os/descriptors';
import { exitNow } from '../os/exit';
import { becomeForkable, compactHeap, enterForkingState, forkProcess, surveyAddressSpace } from '../os/fork';
import { libc } from '../os/libc';
import { restartClock } from '../os/process-state';
import { reap } from '../os/signals';
import { decodeWaitStatus } from '../os/wait-status';
import { describeExit } from '../protocol/ending';

const TIME_LIMIT_S = 30;
const EMPTY_WASM = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0);

/** Needs V8's workers, libuv's pool, timers, and every page of the heap. */
async function exerciseChild(results: number): Promise<void> {
  restartClock();
  if (performance.now() > TIME_LIMIT_S * 1000 || performance.now() < 0) throw new Error('the clock is wrong');
  writeAll(results, new Uint8Array(Float64Array.of(runInNewContext('Math.random()')).buffer));
  await WebAssembly.compile(EMPTY_WASM);
  await promises.stat('/');
  await new Promise((resolve) => setTimeout(resolve, 1));
  await compactHeap();
}

/** Each way out of a Node, with the exit code that shows that the child got that far. */
const ENDINGS: [code: number, end: () => void][] = [
  [
    41,
    () => {
      process.exitCode = 41;
    },
  ],
  [
    1,
    () => {
      libc.close(2);
      setImmediate(() => {
        throw new Error('an uncaught error');
      });
    },
  ],
];

function forkChildren(): void {
  enterForkingState();
  const [reader, writer] = pipe();
  const numbers = new Float64Array(ENDINGS.length);
  for (const [expected, end] of ENDINGS) {
    const pid = forkProcess([writer]);
    if (pid === 0) {
      libc.alarm(TIME_LIMIT_S);
      exerciseChild(writer).then(end, fail);
      return;
    }
    const status = decodeWaitStatus(reap(pid)?.status ?? 0);
    if (status.code !== expected) fail(`a child ${describeExit(status)}`);
  }
  readAll(reader, new Uint8Array(numbers.buffer));
  if (new Set(numbers).size < numbers.length) fail('two children drew the same random number');
  exitNow(0);
}

function fail(reason: unknown): never {
  writeAll(2, Buffer.from(`${reason}\n`));
  exitNow(2);
}

export async function main(): Promise<void> {
  libc.alarm(ENDINGS.length * TIME_LIMIT_S + TIME_LIMIT_S);
  await becomeForkable().catch(fail);
  surveyAddressSpace();
  setImmediate(forkChildren);
}
