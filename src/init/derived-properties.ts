// The properties that Android's init works out from others.
import { Log } from '../runtime/log';
import type { Properties } from './properties';
import type { RootFiles } from './root-files';

const ABI_SOURCES = ['product', 'odm', 'vendor', 'system'];

const log = new Log('init');

function deriveAbiLists(properties: Properties): void {
  if (properties.get('ro.product.cpu.abilist') !== '') return;
  const listsOf = (source: string): string[] =>
    [64, 32].map((bits) => properties.get(`ro.${source}.product.cpu.abilist${bits}`));
  const [wide, narrow] = ABI_SOURCES.map(listsOf).find((lists) => lists.some(Boolean)) ?? [];
  if (wide === undefined || narrow === undefined) return;
  for (const [suffix, value] of Object.entries({ 64: wide, 32: narrow, '': [wide, narrow].filter(Boolean).join() })) {
    const name = `ro.product.cpu.abilist${suffix}`;
    if (!properties.values.has(name)) properties.define(name, value);
  }
}

/** It is the vendor's to say, whose partition a dump may lack. */
function chooseZygote(properties: Properties, files: RootFiles): void {
  if (properties.values.has('ro.zygote')) return;
  const [has64, has32] = [64, 32].map((bits) => properties.get(`ro.product.cpu.abilist${bits}`) !== '');
  const hasFile = (name: string): boolean =>
    ['', '/system/etc/init/hw'].some((folder) => files.exists(`${folder}/init.${name}.rc`));
  const name = [...(has32 ? [has64 ? 'zygote64_32' : 'zygote32'] : []), 'zygote64', 'zygote64_32', 'zygote32'].find(
    hasFile,
  );
  if (name === undefined) return;
  log.w(`Property 'ro.zygote' is not set, so it is taken to be ${name}.`);
  properties.define('ro.zygote', name);
}

export function deriveProperties(properties: Properties, files: RootFiles): void {
  deriveAbiLists(properties);
  chooseZygote(properties, files);
  if (!properties.values.has('ro.hardware') && properties.values.has('ro.boot.hardware'))
    properties.define('ro.hardware', properties.get('ro.boot.hardware'));
}
