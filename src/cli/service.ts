import { inspect, parseArgs } from 'node:util';
import { escapeControl } from '../runtime/logcat';
import { UsageError } from '../runtime/usage';
import { openSystem, SYSTEM_OPTIONS } from './system-tool';

const USAGE = `Usage: zygote service list [--root DIR]
       zygote service check [--root DIR] NAME
       zygote service call [--root DIR] NAME METHOD [argument]...

An argument that is JSON is taken as such, and any other as a string.`;

function parseArgument(word: string): unknown {
  try {
    return JSON.parse(word);
  } catch {
    return word;
  }
}

export async function main(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: SYSTEM_OPTIONS, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const [verb, name, method, ...rest] = positionals;
  if (verb === 'list' && name === undefined) {
    const services = await openSystem(values.root).describeServices();
    const lines = services.map((service, index) => `${index}\t${escapeControl(service.name)}: [pid ${service.pid}]`);
    console.log([`Found ${services.length} services:`, ...lines].join('\n'));
  } else if (verb === 'check' && name !== undefined) {
    const isFound = (await openSystem(values.root).serviceManager.checkService(name)) !== null;
    console.log(`Service ${name}: ${isFound ? 'found' : 'not found'}`);
    if (!isFound) process.exitCode = 1;
  } else if (verb === 'call' && name !== undefined && method !== undefined) {
    const service = await openSystem(values.root).getServiceOrThrow(name);
    console.log(inspect(await service.call(method, ...rest.map(parseArgument)), { depth: null }));
  } else throw new UsageError(USAGE);
}
