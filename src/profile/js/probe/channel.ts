// A probe's side of the talk with the profiler.
import { openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { killDescendants } from '../../../linux/process-group';
import { addSourcePlace, forgetMainModule } from '../../../node/modules';
import { messageOf } from '../../../runtime/usage';
import { FOLDER_VARIABLE, REPORT_FILE, REQUEST_FILE, type Report, type Request } from '../messages';

const folder = process.env[FOLDER_VARIABLE] as string;
const fd = openSync(join(folder, REPORT_FILE), 'a');

function report(line: Report<unknown>): void {
  writeSync(fd, `${JSON.stringify(line)}\n`);
}

/** Says whom to blame from now on, and gives it the full time limit. */
export function begin(place: number): void {
  report({ begin: place });
}

/** A kill, because an entry's threads or `exit` listeners could hold up an exit. */
function finish(line: Report<unknown>): void {
  report(line);
  killDescendants(process.pid);
  process.kill(process.pid, 'SIGKILL');
}

function fail(error: unknown): void {
  addSourcePlace(error);
  finish({ error: messageOf(error) });
}

export function runProbe(measure: (request: Request) => Promise<unknown>): void {
  // As in a zygote, no entry may take the probe for the program.
  forgetMainModule();
  process.argv.length = 1;
  process.execArgv = [];
  delete process.env[FOLDER_VARIABLE];
  process.on('uncaughtException', fail);
  process.on('beforeExit', () => fail('It waits for a promise that nothing will settle.'));
  process.on('exit', (code) => fail(`It ended the process with process.exit(${code}).`));
  measure(JSON.parse(readFileSync(join(folder, REQUEST_FILE), 'utf8'))).then((result) => finish({ result }), fail);
}
