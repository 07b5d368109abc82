// One timed run. The whole and each entry are timed from outside, by readings that the ledger never sees.
import { ClassKind } from '../../../core/class-table';
import { watchLoaders } from '../../../node/loader-hooks';
import { moduleAt } from '../../../node/module-id';
import type { TimedEntry, TimedModule, TimedRun } from '../messages';
import { begin, runProbe } from './channel';
import { createLoader, warmUpLoaders } from './entries';
import { Ledger, now } from './ledger';

runProbe(async ({ names, classPath }): Promise<TimedRun> => {
  const loader = createLoader(classPath);
  const ledger = new Ledger();
  watchLoaders(ledger);
  await warmUpLoaders();
  ledger.modules.clear();
  const found = names.map((name) => {
    const { required, imported } = loader.classPath.locate(name) ?? {};
    const ids = new Set([required, imported].flatMap((location) => (location ? [moduleAt(location)] : [])));
    return { id: loader.requireClass(name), ids: [...ids] };
  });
  const bookedTo = (ids: string[]): number => ids.reduce((sum, id) => sum + (ledger.modules.get(id)?.selfMs ?? 0), 0);

  const entries: TimedEntry[] = [];
  const wholeStart = now();
  for (const [place, { id, ids }] of found.entries()) {
    begin(place);
    ledger.beginEntry(place);
    const [file = ''] = ids;
    const isResource = loader.table.kindOf(id) === ClassKind.Resource;
    const before = bookedTo(ids);
    const start = now();
    // The class loader reads these itself, unseen by Node's loaders.
    const end = isResource || file.endsWith('.wasm') ? ledger.work(file) : undefined;
    await loader.preload(id);
    end?.();
    entries.push({ ids, totalMs: now() - start, selfMs: bookedTo(ids) - before });
    if (isResource) (ledger.modules.get(file) as TimedModule).format = 'resource';
  }
  return { wholeMs: now() - wholeStart, entries, modules: [...ledger.modules.values()] };
});
