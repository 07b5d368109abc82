// How a child ends once its call has settled, whatever the function has replaced or left running.
import type { Writable } from 'node:stream';
import type { Internal } from '../node/internals';

const { exit, removeAllListeners } = process;
const { setImmediate, setInterval } = globalThis;

/** Calls back once the output that is queued has been written. */
export function flushOutputs(outputs: { stdout?: Writable; stderr?: Writable }, done: () => void): void {
  const isBusy = (stream?: Writable): boolean => stream !== undefined && stream.writableLength > 0 && stream.writable;
  const busy = isBusy(outputs.stdout) ? outputs.stdout : isBusy(outputs.stderr) ? outputs.stderr : undefined;
  if (busy) busy.write('', (error) => (error ? done() : flushOutputs(outputs, done)));
  else done();
}

/** As `process.exit`, which `reallyExit` completes if a listener throws or the job has stubbed its last step. */
export function exitAtOnce(code: number, reallyExit: Internal[string]): void {
  try {
    exit(code);
  } finally {
    reallyExit(code);
  }
}

/** Only a natural end closes databases and cleans addons up. So it is that, unless something keeps the loop turning. */
export function exitGently(code: number, reallyExit: Internal[string]): void {
  process.exitCode = code;
  removeAllListeners.call(process, 'beforeExit');
  setInterval(() => setImmediate(exitAtOnce, code, reallyExit).unref(), 1).unref();
}
