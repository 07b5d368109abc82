import { parseArgs } from 'node:util';
import { UsageError } from '../runtime/usage';
import type { StartResult } from '../system/activity-manager';
import { openSystem, SYSTEM_OPTIONS } from './system-tool';

const USAGE = `Usage: zygote am start [--root DIR] [-n] PACKAGE [--es KEY VALUE]...
       zygote am force-stop [--root DIR] PACKAGE

start waits until the app has run its onStart. --es adds a string to the intent's extras.`;

/** Takes each `--es KEY VALUE` out of the words. */
function takeExtras(words: string[]): Record<string, string> {
  const extras: [string, string][] = [];
  for (let at = 0; at < words.length; at++) {
    if (words[at] !== '--es' && words[at] !== '-e') continue;
    const [, key, value] = words.splice(at--, 3);
    if (key === undefined || value === undefined) throw new UsageError('--es takes a key and a value');
    extras.push([key, value]);
  }
  return Object.fromEntries(extras);
}

export async function main(args: string[]): Promise<void> {
  const extras = takeExtras(args);
  // Android's tool needs these two to name a component and to wait.
  const usual = { n: { type: 'boolean', short: 'n' }, W: { type: 'boolean', short: 'W' } } as const;
  const { values, positionals } = parseArgs({ args, options: { ...SYSTEM_OPTIONS, ...usual }, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const [verb, component, surplus] = positionals;
  if ((verb !== 'start' && verb !== 'force-stop') || component === undefined || surplus !== undefined)
    throw new UsageError(USAGE);
  const name = component.replace(/\/\..*$/, '');
  const activities = await openSystem(values.root).getServiceOrThrow('activity');
  if (verb === 'force-stop') return void (await activities.call('forceStopPackage', name));
  const { pid, isCold, totalMs } = await activities.call<StartResult>('startActivity', name, extras);
  console.log(`Status: ok\nLaunchState: ${isCold ? 'COLD' : 'HOT'}\nPid: ${pid}\nTotalTime: ${Math.round(totalMs)}`);
}
