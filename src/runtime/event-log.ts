// Android's event log, as lines whose tag is the event's name. init makes its timeline of them.
import { Log } from './log';
import { BOOT_TIME_VARIABLE } from './root';

/** Its value is the milliseconds since init started. Outside a boot nothing is logged. */
export function writeBootProgress(step: string): void {
  const start = process.env[BOOT_TIME_VARIABLE];
  if (start)
    new Log(`boot_progress_${step}`).i(String(Math.round(Number(process.hrtime.bigint()) / 1e6 - Number(start))));
}

export function writeEvent(name: string, ...fields: (string | number)[]): void {
  new Log(name).i(`[${fields.join()}]`);
}
