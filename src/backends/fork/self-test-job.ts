// What the self-test's children run, as a script and for a call. It needs all that a fork has to put right.
import { promises } from 'node:fs';
import { Session } from 'node:inspector';
import { pathToFileURL } from 'node:url';
import { runInNewContext } from 'node:vm';

const EMPTY_WASM = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0);
/** What `--require` has loaded may keep any Node from ending by itself. */
const LINGER_MS = 500;

async function touchWholeHeap(): Promise<void> {
  const session = new Session();
  session.connect();
  // The inspector's task does not keep the loop alive.
  const alive = setInterval(() => {}, 1);
  await new Promise((resolve) => session.post('HeapProfiler.collectGarbage', resolve));
  clearInterval(alive);
  // Disconnecting from inside the inspector's callback would deadlock.
  await new Promise(setImmediate);
  session.disconnect();
}

/** Needs V8's workers, libuv's pool, timers, the loader of ES modules, and every page of the heap. */
export async function exercise(): Promise<number[]> {
  await WebAssembly.compile(EMPTY_WASM);
  await promises.stat(__filename);
  await new Promise((resolve) => setTimeout(resolve, 1));
  await import(`${pathToFileURL(`${__dirname}/empty.mjs`)}?unseen`);
  await touchWholeHeap();
  return [Math.random(), runInNewContext('Math.random()')];
}

function throwUncaught(): void {
  // The user's reporters of crashes are not to hear of this one.
  process.removeAllListeners('uncaughtException').removeAllListeners('uncaughtExceptionMonitor');
  if (process.hasUncaughtExceptionCaptureCallback()) process.setUncaughtExceptionCaptureCallback(null);
  if (process.report) process.report.reportOnUncaughtException = false;
  throw new Error('an uncaught error');
}

if (process.argv[2] === 'throw') setImmediate(throwUncaught);
else if (process.argv[2] === 'answer') {
  process.once('message', async (code: number) => {
    await exercise();
    process.exitCode = code;
    setTimeout(() => process.exit(), LINGER_MS).unref();
  });
}
